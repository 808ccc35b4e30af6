"""What the names of columns, months and weekdays say about time."""

import re
import unicodedata
from functools import lru_cache

_ROLES = {
    "date": "date dates datetime timestamp ds dt datum fecha datadate caldt dlycaldt mthcaldt mcaldt "
    "sasdate daten datestr mdate qdate wdate ddate ym yq yw ymd yyyymm yyyymmdd "
    "yyyyq yyyyqq yyyyww "
    "yearmonth yearmon yrmo yrmon yearmo yearquarter yearqtr yrqtr yearweek monthyear timeperiod "
    "refperiod obstime monthend",
    "period": "time period periode periodo zeit t timecode",
    "year": "year years yr yyyy fyear fyearq fiscalyear calendaryear jahr annee ano anno jaar",
    "half": "half semester halfyear",
    "quarter": "quarter qtr fqtr quartal trimestre",
    "month": "month mon mo mth mnth mm monat mois mes mese maand",
    "week": "week wk woche semaine semana",
    "day": "day dd dy tag jour dia giorno dag dayofmonth doy dayofyear",
    "hour": "hour hr stunde heure hora timeofday",
    "minute": "minute",
    "second": "second",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_DATE_WORDS = {"date", "datetime", "timestamp", "dt", "datum", "fecha", "yyyymm", "yyyymmdd"}
#: Dates of these events describe a row without placing it in the series.
_EVENTS = {"birth", "birthdate", "birthday", "born", "dob", "founded", "founding", "built", "ipo", "maturity"}
_IDENTIFIERS = (
    "id code key no nr num number serial account acct customer client firm "
    "company invoice order ticket batch "
    "sku zip phone cusip permno permco gvkey cik isin ref reference identifier vintage cohort"
)

#: English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more of each will do.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"


def _abbreviations(names: str) -> set[str]:
    return {name[:length] for name in names.split() for length in range(3, len(name) + 1)}


MONTHS = {short: k + 1 for k, names in enumerate(_MONTHS) for short in _abbreviations(names) - {"jui"}}
#: Words within a date that tell nothing more.
FILLERS = _abbreviations(_WEEKDAYS) | {"st", "nd", "rd", "th", "er", "of", "de", "at", "fy", "yr", "cy", "y", "a", "d"}


def plain(text: str) -> str:
    """Return text in lower case and without accents."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return text.lower().strip()


@lru_cache(maxsize=4096)
def role(name: str | int) -> str | None:
    """Return what a name suggests: "date", "period", a part such as "month", or nothing.

    Other answers are "unnamed", "identifier" and "event". An integer stands for an unnamed index level.
    """
    if isinstance(name, int) or re.fullmatch(r"Unnamed: 0|index|level_\d|\d?", name):
        return "unnamed"
    words = re.findall(r"[a-z]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    if "".join(words) in _ROLE_OF and not re.search(r"\d", name):
        return _ROLE_OF["".join(words)]
    if _EVENTS.intersection(words):
        return "event"
    if _DATE_WORDS.intersection(words) or (words and words[-1] in ("tradedate", "obsdate", "pricedate")):
        return "date"
    is_identifier = set(words).intersection(_IDENTIFIERS.split()) or "".join(words).endswith("id")
    return "identifier" if is_identifier else None
