"""Our spelling of what users of statsmodels and quantreg type, for the errors that they would get."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

from qreg_ts.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def _each(hints: Mapping[str, str]) -> dict[str, str]:
    """Give every name in a key its own entry."""
    return {name: hint for names, hint in hints.items() for name in names.split()}


_EXACT = "The solver is exact, and has nothing to choose or tune."
_ARGUMENTS = _each(
    {
        "q quantile quantiles taus level levels": "Give the quantile level as tau=.",
        "se vcov cov covariance robust": "Choose the errors with cov_type=, as in cov_type='hac'.",
        "kernel bandwidth maxlags groups": "It goes in cov_kwds, as in cov_kwds={'maxlags': 4}.",
        "cluster clusters": "Use cov_type='cluster' with cov_kwds={'groups': ...}.",
        "R B reps n_boot nboot": "The number of resamples is n_boot; a fit takes it in cov_kwds.",
        "method max_iter maxiter p_tol tol eps": _EXACT,
        "na_action na_rm dropna": "Use missing='drop' or missing='raise'.",
        "start end": "Choose the dates with subset=, as in subset=slice('1990', '2005').",
        "random_state rng": "Use seed=.",
        "newdata new_data": "Give the new rows as data=.",
        "interval": "For bounds use get_prediction(data).conf_int().",
        "conf_level conf": "Give one less the confidence level as alpha=.",
        "M norm": "Give the loss as loss=, as in loss=qr.Huber(1.345, scale='mad').",
        "freq_weights var_weights w": "Use weights=.",
        "endog exog": "Give a formula and a table. For arrays use rq_fit(X, y, tau).",
        "use_t": "Set it on the result, as in fit.use_t = False.",
        "remove_data": "A result needs its data, for inference is computed on first use.",
    }
)
_MEMBERS = _each(
    {
        "fit": "It is fitted already: give tau= and cov_type= to the function that made it.",
        "coef coefs coef_ coefficients intercept_ beta": "Use params.",
        "residuals resids wresid": "Use resid.",
        "fitted fitted_values": "Use fittedvalues.",
        "se std_err std_errors stderr": "Use bse.",
        "tstats t_values zvalues": "Use tvalues.",
        "pvalue p_values pvals": "Use pvalues.",
        "vcov cov normalized_cov_params": "Use cov_params().",
        "confint ci": "Use conf_int().",
        "rsquared rsquared_adj pseudo_rsquared pseudo_r2 r2": "Use prsquared, the pseudo R-squared.",
        "logLik loglik": "Use llf.",
        "AIC": "Use aic.",
        "BIC": "Use bic.",
        "rho ssr deviance": "Use objective, the minimised loss.",
        "q quantile taus": "Use tau.",
        "summary2": "Use summary(), or qr.table for several fits.",
        "summary_frame": "Use tidy(), or get_prediction().summary_frame().",
        "get_robustcov_results HC0_se HC1_se HC2_se HC3_se": "Fit again with cov_type=.",
        "anova compare_f_test compare_lr_test wald_test_terms fvalue f_pvalue": (
            "Use test, as in test('L(x, 1:4) = 0'), or test_equal_slopes() across levels."
        ),
        "bandwidth sparsity": "See cov_kwds for the settings that the covariance used.",
        "iterations history": _EXACT,
        "to_latex as_latex": "Use summary().as_latex(), or qr.table(fit).as_latex().",
        "load": "Use qr.load(path).",
        "get_forecast": "Use forecast, or get_prediction on the new rows.",
    }
)
_FUNCTIONS = _each(
    {
        "quantreg QuantReg dynrq": "Use rq(formula, data, tau=...).",
        "rlm RLM": "Use mreg(formula, data, loss=Huber(1.345, scale='mad')).",
        "ols OLS lm wls WLS": "Use mreg(formula, data, loss=LeastSquares()).",
        "anova": "Use fit.test(...), or fit.test_equal_slopes() across levels.",
        "summary_col stargazer etable latex": "Use table.",
        "boot_rq": "Use rq(..., cov_type='boot').",
        "add_constant": "A formula has an intercept unless it says 0 +.",
        "load_pickle": "Use load.",
    }
)


class UnknownArgumentError(InputError, TypeError):
    """An argument that the function does not take."""


def _hint(name: str, known: Iterable[str], hints: Mapping[str, str]) -> str:
    if name in hints:
        return f" {hints[name]}"
    close = get_close_matches(name, [each for each in known if not each.startswith("_")], 1, cutoff=0.75)
    return f" Did you mean {close[0]!r}?" if close else ""


def unknown_member(owner: object, name: str) -> AttributeError:
    """Return the error for a member that a result lacks."""
    hint = "" if name.startswith("_") else _hint(name, dir(owner), _MEMBERS)
    return AttributeError(f"{type(owner).__name__} has no attribute {name!r}.{hint}")


def unknown_function(name: str, known: Iterable[str]) -> AttributeError:
    """Return the error for a name that the package lacks."""
    return AttributeError(f"module 'qreg_ts' has no attribute {name!r}.{_hint(name, known, _FUNCTIONS)}")


def explains_arguments(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Answer an unknown keyword with our spelling of it, in place of Python's bare ``TypeError``."""
    known = frozenset(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        for name in kwargs:
            if name not in known:
                hint = _hint(name, known, _ARGUMENTS)
                raise UnknownArgumentError(f"{function.__name__}() has no argument {name!r}.{hint}")
        return function(*args, **kwargs)

    return checked
