"""The live comparison: it must pass what is right, and fail what is wrong."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from statsmodels.datasets import grunfeld

import qreg_ts as qr
import r_bridge
from qreg_ts.inference import covariance
from qreg_ts.linear import intervals
from r_bridge.checks import quantile
from tests.r_bridge.models import CONSTRAINTS, MODELS, fit, load

pytestmark = pytest.mark.live_r
POLLUTION = "admissions ~ so2 + no2 + dust"


def statuses(result, **options):
    return r_bridge.compare(result, **options).largest_differences["status"].to_dict()


def assert_agrees(result, *quantities):
    report = r_bridge.compare(result)
    assert report.ok, report
    for quantity in ("loss", "coef", *quantities):
        assert report.largest_differences.loc[quantity, "status"] == "agrees", report
    return report


@pytest.mark.parametrize("case", MODELS)
def test_r_builds_the_same_design_and_fit(case):
    report = r_bridge.compare(fit(case, [0.02, 0.5, 0.98]))
    assert report.ok, report
    assert report.design == "formula"


@pytest.mark.parametrize("se", ["iid", "nid", "ker"])
@pytest.mark.parametrize("bandwidth", [None, "bofinger"])
def test_inference_at_levels_in_any_order(se, bandwidth):
    result = fit("hong_kong_interaction", [0.75, 0.25], cov_type=se, cov_kwds={"bandwidth": bandwidth})
    slopes = "equal slopes (ker)" if se == "ker" else "equal slopes (nid)"
    assert_agrees(result, f"std error ({se})", "90% rank bound", "AIC", slopes)


def test_the_report_shows_both_sides_the_versions_and_the_code():
    report = assert_agrees(fit("engel", 0.5))
    coef = report.table.query("quantity == 'coef'")
    assert coef["R"].tolist() == pytest.approx([81.4822474, 0.5601806], abs=1e-7)
    assert coef["tolerance"].tolist() == [1e-7, 1e-7]
    assert "model <- foodexp ~ income" in report.r_code
    assert "rq(model" in report.r_code
    for text in ("81.48224742", f"quantreg {report.versions['quantreg']}", f"R {report.versions['R']}"):
        assert text in str(report)
        assert text in report._repr_html_()
    assert pickle.loads(pickle.dumps(report)).table.equals(report.table)


def test_a_covariance_that_r_lacks_is_named_and_nid_stands_in():
    report = assert_agrees(fit("sse_lags", 0.1, cov_type="hac"), "std error (nid)")
    assert report.largest_differences.loc["std error (hac, as fitted)", "status"] == "no counterpart"


@pytest.mark.parametrize("values", [[1.0, 2, 4, 8], [8.0, 4, 2, 1]])
def test_a_tie_is_never_a_disagreement(values):
    result = qr.rq("y ~ 1", {"y": values})
    theirs = r_bridge.compare(result).table.query("quantity == 'coef'")["R"].item()
    result._estimate.params[:] = 6 - theirs  # The other median.
    found = statuses(result)
    assert (found["loss"], found["coef"]) == ("agrees", "non-unique")
    result._estimate.params[:] = 4.001
    assert statuses(result)["coef"] == "DIFFERS"


@pytest.mark.parametrize("change", [1e-2, 1e-6])
def test_perturbed_coefficients_fail(change):
    result = fit("engel", 0.5)
    result._estimate.params[1] *= 1 + change
    report = r_bridge.compare(result)
    assert not report.ok
    assert not report
    assert "DIFFERS" in str(report).splitlines()[0]
    assert report.table.query("quantity == 'coef'")["status"].tolist() == ["agrees", "DIFFERS"]


def test_a_perturbed_loss_fails():
    result = fit("engel", 0.5)
    result.objective *= 1 + 1e-8
    assert statuses(result)["loss"] == "DIFFERS"


def test_perturbed_errors_fail(monkeypatch):
    root = covariance.square_root
    monkeypatch.setattr(covariance, "square_root", lambda matrix: (1 + 1e-5) * root(matrix))
    found = statuses(fit("barro", [0.25, 0.5]))
    assert [name for name in found if found[name] == "DIFFERS"] == ["std error (nid)", "equal slopes (nid)"]


@pytest.mark.parametrize("factor", [0.5, 2, np.inf])
def test_rank_intervals_of_the_wrong_width_fail(monkeypatch, factor):
    right = intervals.rank_intervals

    def wrong(problem, solution, tau, alpha):
        centre = solution.params[:, None]
        return centre + factor * (right(problem, solution, tau, alpha) - centre)

    monkeypatch.setattr(intervals, "rank_intervals", wrong)
    table = r_bridge.compare(qr.rq(POLLUTION, load("hong_kong"))).table
    assert set(table.query("quantity == '90% rank bound'")["status"]) == {"DIFFERS"}


def test_a_lag_that_is_off_by_one_fails_on_the_design(monkeypatch):
    from qreg_ts.formula.time.clock import Clock

    shift = Clock.shift
    monkeypatch.setattr(Clock, "shift", lambda clock, value, lag: np.roll(shift(clock, value, lag), lag - 1))
    report = r_bridge.compare(qr.rq("ret ~ L(ret, 2)", load("sse").iloc[:200]))
    assert not report.ok
    assert report.design == "matrix"
    assert report.largest_differences.loc["coef", "status"] == "agrees"


def test_slow_rank_intervals_wait_to_be_asked_for(monkeypatch):
    monkeypatch.setattr(quantile, "_MOST_ROWS_FOR_RANKS", 100)
    assert statuses(fit("engel", 0.5))["90% rank bound"] == "not compared"
    assert statuses(fit("engel", 0.5), exhaustive=True)["90% rank bound"] == "agrees"


@pytest.mark.parametrize("seed", range(6))
def test_rounded_data_raises_no_false_alarm(seed):
    rng = np.random.default_rng(seed)
    data = {"x": rng.normal(size=300).round(1), "g": rng.choice(list("abc"), 300)}
    data["y"] = (data["x"] + rng.standard_t(3, 300)).round(1)
    for options in ({"cov_type": "iid"}, {"constraints": "x = 0"}):
        report = r_bridge.compare(qr.rq("y ~ x + g", data, tau=[0.5, 0.6], **options))
        assert report.ok, report


def test_a_perfect_fit_agrees_and_has_no_errors_to_compare():
    x = np.arange(30.0)
    report = assert_agrees(qr.rq("y ~ x", {"x": x, "y": 0.1 + 0.3 * x}, tau=[0.3, 0.5]))
    assert report.largest_differences.loc["std error (nid)", "status"] == "not compared"


@pytest.mark.parametrize("constraints", [*CONSTRAINTS.values(), "so2 = no2", ["so2 >= 0", "no2 + dust = 1"]])
@pytest.mark.parametrize("weights", [None, "humidity"])
def test_constraints(constraints, weights):
    result = qr.rq(POLLUTION, load("hong_kong"), tau=[0.1, 0.6], constraints=constraints, weights=weights)
    report = assert_agrees(result)
    assert 'method = "fnc"' in report.r_code
    assert report.largest_differences.loc["std error", "status"] == "no counterpart"


def test_a_wrong_constrained_fit_fails():
    result = qr.rq(POLLUTION, load("hong_kong"), constraints="so2 >= 0")
    result._estimate.params[:] = qr.rq(POLLUTION, load("hong_kong")).params
    assert not r_bridge.compare(result).ok


@pytest.mark.parametrize(
    ("cov_type", "kernel"),
    [("iid", None), ("nid", None), *(("hac", kernel) for kernel in (None, "bartlett", "parzen", "qs"))],
)
@pytest.mark.parametrize("weights", [None, "humidity"])
def test_least_squares(cov_type, kernel, weights):
    options = {"cov_type": cov_type, "cov_kwds": kernel and {"kernel": kernel}, "weights": weights}
    result = qr.mreg(POLLUTION, load("hong_kong"), loss=qr.LeastSquares(), **options)
    assert_agrees(result, f"std error ({cov_type})", "log-likelihood", "score process", "break statistic")


def test_a_panels_hac_errors_are_not_held_against_those_of_one_series():
    firms = grunfeld.load_pandas().data
    report = r_bridge.compare(qr.mreg("invest ~ L(invest)", firms, loss=qr.LeastSquares(), entity="firm"))
    assert report.ok
    assert report.largest_differences.loc["std error (hac)", "status"] == "not compared"


def test_strucchange_gives_the_published_break_statistic():
    table = assert_agrees(qr.mreg(POLLUTION, load("hong_kong").loc["1995"], loss=qr.LeastSquares())).table
    assert table.query("quantity == 'break statistic'")["R"].item() == pytest.approx(10464.35, abs=0.005)


@pytest.mark.parametrize("loss", [qr.Huber(1.345), qr.Huber(40), qr.Huber(1.345, scale="mad")])
@pytest.mark.parametrize("weights", [None, "humidity"])
def test_huber(loss, weights):
    assert_agrees(qr.mreg(POLLUTION, load("hong_kong"), loss=loss, weights=weights))


@pytest.mark.parametrize(
    "options",
    [
        {"tau": [0.25, 0.6]},
        {"tau": [0.2, 0.45, 0.8], "method": "average", "cov_type": "ker"},
        {"tau": 0.3, "threshold": "L(abs(ret), 3)", "trim": 0.2},
        {"method": "least_squares", "cov_type": "iid"},
    ],
)
def test_threshold(options):
    result = qr.tqar("ret ~ L(ret, 1:2)", load("sse").iloc[:300], **options)
    errors = f"std error ({result.cov_type})"
    assert_agrees(result, "candidates", "profile", "threshold", "rows in lower regime", errors)


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_threshold_with_ties_and_a_dummy_that_is_constant_in_one_regime():
    data = load("electricity").iloc[:250].assign(u=lambda frame: frame["temperature"].round())
    data["hot"] = 1.0 * (data["u"] > 22)
    result = qr.tqar("log(demand) ~ L(log(demand)) + hot", data, threshold="u", tau=[0.31, 0.62])
    assert result.params.isna().any(axis=None)
    assert_agrees(result, "profile", "threshold")


def test_the_whole_profile_is_checked_on_request():
    result = qr.tqar("ret ~ L(ret)", load("sse").iloc[:300], tau=0.5)
    result.profile.iloc[1] *= 1 + 1e-8
    report = r_bridge.compare(result, exhaustive=True)
    assert report.largest_differences.loc["profile", "numbers"] == len(result.profile)
    assert report.table["status"].eq("DIFFERS").sum() == 1


def test_an_error_in_r_is_raised_with_its_code():
    x = np.arange(41.0)
    result = qr.rq("y ~ x", {"x": x + 1e9, "y": np.sin(x)})
    with pytest.raises(r_bridge.RError, match=r"(?s)Singular design.*rq\(model"):
        r_bridge.compare(result)


def test_live_objects_keep_their_class_and_names():
    from rpy2 import robjects

    live = r_bridge.to_r(fit("engel", 0.5))
    assert list(live.rclass) == ["rq"]
    assert list(live.rx2("coefficients").names) == ["(Intercept)", "income"]
    errors = robjects.r("function(fit) coef(summary(fit, se = 'nid'))[, 2]")(live)
    assert list(errors) == pytest.approx(fit("engel", 0.5).bse.tolist())
    assert list(r_bridge.to_r(fit("engel", [0.25, 0.5])).rclass) == ["rqs"]
    regimes = r_bridge.to_r(qr.tqar("ret ~ L(ret)", load("sse").iloc[:150], tau=0.3))
    assert list(regimes.names) == ["lower", "upper"]


def test_the_users_r_session_is_left_alone():
    from rpy2 import robjects

    robjects.r("set.seed(1); data <- 'mine'")
    state = "paste(c(ls(globalenv()), data, .Random.seed, getwd(), getOption('digits')), collapse = ' ')"
    before = robjects.r(state)[0]
    assert r_bridge.compare(fit("engel", 0.5)).ok
    r_bridge.to_r(fit("engel", 0.5))
    assert robjects.r(state)[0] == before
    robjects.r("rm(data)")


def test_it_works_in_another_thread_and_under_the_pandas_converter():
    from rpy2 import robjects
    from rpy2.robjects import pandas2ri

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(r_bridge.compare, fit("engel", 0.5)).result().ok
        assert list(pool.submit(r_bridge.to_r, fit("engel", 0.5)).result().rclass) == ["rq"]
    with (robjects.default_converter + pandas2ri.converter).context():
        assert r_bridge.compare(fit("engel", 0.5)).ok
        assert list(r_bridge.to_r(fit("engel", 0.5)).rclass) == ["rq"]
