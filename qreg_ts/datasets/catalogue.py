"""What each data set is, and where the ones that do not ship with the package come from."""

from importlib.resources import files

from qreg_ts.datasets.files import RemoteFile
from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.support.checks import check_choice

NAMES = ("electricity", "engel", "hong_kong", "sse", "timber", "welch_goyal")
BUNDLED_PERIOD, DOWNLOADED_PERIOD = PERIODS = ("2012-2014", "2015-2020")

_GITHUB = "https://raw.githubusercontent.com"
DOWNLOADS = {
    "electricity": RemoteFile(
        "complete_dataset.csv",
        "6df62e45d66c44eff2dd6be180ee7f5061581912f885c9f386100edbae5f66ba",
        (
            f"{_GITHUB}/renaqd/team1-ADS506/cb0924f2927218a3876960c58f5ee2480ec4c9ef/complete_dataset.csv",
            f"{_GITHUB}/Lokesh8875/Electricity-Demand-and-Price-Forecasting/"
            "ebf7fc506206a9807e5d95d842d2a0840bc78d70/complete_dataset.csv",
        ),
    ),
    "welch_goyal": RemoteFile(
        "PredictorData2018.xlsx",
        "395118cff2251c470c1a311074993d0302c388002c931926d33fd2239c99f3f6",
        (
            f"{_GITHUB}/GaboCg/fintorwork/0bc991b40b932d9c4b0db337b448469e579ad690/"
            "data-raw/PredictorData2018.xlsx",
        ),
    ),
}


def describe(name: str) -> str:
    """Return a data set's description: its sample, columns, source, terms and known quirks.

    Parameters
    ----------
    name : {"electricity", "engel", "hong_kong", "sse", "timber", "welch_goyal"}
        The loader's name without ``load_``.

    Examples
    --------
    >>> print(describe("engel").splitlines()[0])
    Engel's food expenditure data
    """
    check_choice(name, "name", NAMES)
    return (files("qreg_ts.datasets") / "descriptions" / f"{name}.txt").read_text(encoding="utf-8")


def is_available(name: str, *, period: str | None = None) -> bool:
    """Tell whether a data set loads without the network. Asking never starts a download.

    That is so if it ships with the package, lies in the folder named by the environment variable
    ``QREG_TS_DATA``, or has been downloaded before.

    Parameters
    ----------
    name : {"electricity", "engel", "hong_kong", "sse", "timber", "welch_goyal"}
        The loader's name without ``load_``.
    period : {"2012-2014", "2015-2020"}, optional
        For ``"electricity"`` only, as in `load_electricity`.

    Examples
    --------
    >>> is_available("hong_kong")
    True
    >>> if is_available("electricity", period="2015-2020"):
    ...     pass  # the part of a script that needs the download
    """
    check_choice(name, "name", NAMES)
    if period is not None:
        if name != "electricity":
            raise InputError(f"period applies to 'electricity' only, not to {name!r}.")
        check_choice(period, "period", PERIODS)
    if name not in DOWNLOADS or (name == "electricity" and period != DOWNLOADED_PERIOD):
        return True
    try:
        return DOWNLOADS[name].find() is not None
    except InputError as wrong_file:
        warn(str(wrong_file), DataWarning)
        return False
