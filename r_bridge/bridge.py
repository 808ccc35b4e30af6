"""The three things that the bridge does with a fit."""

import os
from pathlib import Path
from typing import Any

import numpy as np

import qreg_ts
from qreg_ts.errors import InputError, NonUniqueWarning, SolverWarning, collect_warnings, warn
from qreg_ts.formula import Design
from qreg_ts.projections import LocalProjections
from qreg_ts.support.checks import check_flag
from r_bridge import session
from r_bridge.checks import Check, choose_check
from r_bridge.checks.projections import joined
from r_bridge.ledger import DESIGN, DIFFERS, Ledger, relative_difference
from r_bridge.report import Report
from r_bridge.script import Script
from r_bridge.transfer import Transfer, transfer

# Beyond these sizes of the response, quantreg's absolute tolerances begin to matter.
_USUAL_SIZES = (1e-3, 1e4)


def compare(fit: Any, *, exhaustive: bool = False) -> Report:
    """Refit a model in R, and return the two fits side by side.

    R builds its own design from the raw data wherever it can, so the formula is checked too.

    Parameters
    ----------
    fit
        From ``rq``, at one level or many, with or without constraints; from ``mreg`` with ``LeastSquares``
        or ``Huber``; or from ``rq_lasso``, ``tqar``, ``qardl``, ``rq_segments`` or ``local_projections``.
    exhaustive : bool
        Also do what is slow in R: rank intervals on more than 5,000 rows, and every candidate of a threshold
        profile rather than 100 of them.

    Returns
    -------
    Report
        ``ok`` is the verdict, ``table`` has every number, and ``r_code`` is what R ran.

    Raises
    ------
    RUnavailableError
        If R, an R package or a matching rpy2 is missing.
    RError
        If R cannot fit the model.
    InputError
        If R has no counterpart for this kind of fit.
    """
    if isinstance(fit, LocalProjections):
        return joined({h: compare(fit[h], exhaustive=exhaustive) for h in fit.horizons.tolist()})
    check, ledger = choose_check(fit, check_flag(exhaustive, "exhaustive")), Ledger()
    sent = transfer(check.design, in_our_order=check.positional)
    if sent.obstacle is None:
        built = session.run(_script(check, sent, "rows <- as.integer(rownames(frame))"))
        if obstacle := _judge_design(check.design, built, ledger):
            sent = transfer(check.design, obstacle=obstacle)
    if sent.obstacle:
        ledger.notes.append(f"R was sent the design matrix, not the formula, because {sent.obstacle}.")
    # What our own inference warns of belongs in the report, beside what R warns of.
    with collect_warnings() as ours:
        script = _script(check, sent, check.answer_code(sent.arguments) + "\nanswers")
        outcome = session.run(script)
        check.judge(outcome.value("answers"), ledger)
    table, size = ledger.table(), np.abs(check.design.y).mean()
    if (table["status"] == DIFFERS).any() and not _USUAL_SIZES[0] < size < _USUAL_SIZES[1]:
        ledger.notes.append(
            f"The response is about {size:.0e} in size, and some of R's tolerances are absolute. Rescale it "
            "to about 1, and compare again."
        )
    notes = [*ledger.notes, *(f"qreg_ts warns: {message}" for _, message in ours)]
    notes += [f"R warns: {text}" for text in outcome.warnings]
    versions = {"qreg_ts": qreg_ts.__version__} | outcome.versions
    route = "matrix" if sent.obstacle else "formula"
    return Report(table, script.code, sent.formula, versions, route, tuple(dict.fromkeys(notes)))


def r_script(fit: Any, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write ``refit.R`` and ``refit.csv``, with which ``Rscript refit.R`` refits the model. This needs no R.

    Parameters
    ----------
    fit
        As in `compare`.
    folder : path
        It is created if need be. The CSV file holds only the columns that the model uses.
    overwrite : bool
        Whether to replace files of those names whose content is different.

    Returns
    -------
    Path
        The script.

    Examples
    --------
    >>> import tempfile
    >>> from qreg_ts import datasets, rq
    >>> fit = rq("foodexp ~ income", datasets.load_engel())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "model <- foodexp ~ income" in r_script(fit, folder).read_text()
    True
    """
    script = _fit_script(fit)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {type(folder).__name__}.")
    folder = Path(folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"folder must be a folder, but {folder} is a file.")
    if not check_flag(overwrite, "overwrite"):
        for name, content in script.files().items():
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise InputError(
                    f"{folder / name} has other content. Choose another folder, or use overwrite=True."
                )
    folder.mkdir(parents=True, exist_ok=True)
    return script.write(folder)


def to_r(fit: Any) -> Any:
    """Refit a model in R, and return the live object for use with ``rpy2.robjects``.

    Parameters
    ----------
    fit
        As in `compare`.

    Returns
    -------
    rpy2.robjects.vectors.ListVector
        Of class ``rq``, or ``rqs`` for several levels, ``lm`` for least squares and ``rlm`` for Huber's loss.
        A threshold fit gives a list of its ``lower`` and ``upper`` regimes, and a lasso a list by level.
    """
    outcome = session.run(_fit_script(fit, show=False))
    for text in outcome.warnings:
        warn(f"R warns: {text}", NonUniqueWarning if "nonunique" in text else SolverWarning)
    return outcome.live("fit")


def _fit_script(fit: Any, show: bool = True) -> Script:
    check = choose_check(fit)
    sent = transfer(check.design, in_our_order=check.positional)
    code = check.fit_code(sent.arguments)
    if show:
        code += f"\n\noptions(digits = 10)\n{check.show_code()}"
        code += f"\n# In qreg_ts the loss, summed over any levels, is {fit.objective:.12g}."
    return _script(check, sent, code)


def _script(check: Check, sent: Transfer, code: str) -> Script:
    head = f"# Written by qreg_ts {qreg_ts.__version__}.\n"
    head += f"suppressPackageStartupMessages(library({check.packages[0]}))"
    return Script(f"{head}\n\n{sent.code}\n\n{code}\n", sent.table, check.packages)


def _judge_design(design: Design, built: session.Outcome, ledger: Ledger) -> str | None:
    """Compare the design that R built with ours. Return the reason, if the rest cannot be compared on it."""
    rows, X, y = built.value("rows") - 1, built.value("X"), built.value("y")
    same = ledger.compare("design size", design.X.shape, X.shape, 0, terms=["rows", "columns"])
    if not (same and ledger.compare_worst("design", design.rows + 1, rows + 1, 0, term="row numbers")):
        return "the design that R built from it differs from ours"
    same = ledger.compare_worst("design", design.y, y, DESIGN, term=design.encoder.response_name)
    reordered, sizes = False, np.abs(design.X).max(axis=0)
    for k, (name, column) in enumerate(zip(design.names, design.X.T, strict=True)):
        match = k
        if relative_difference(X[:, k], column, sizes[k]).max() > DESIGN:
            match, reordered = int(np.abs(X - column[:, None]).max(axis=0).argmin()), True
        same &= ledger.compare_worst("design", column, X[:, match], DESIGN, term=name)
    if not same:
        return "the design that R built from it differs from ours"
    return "R puts the same columns in another order" if reordered else None
