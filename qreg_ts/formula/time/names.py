"""What the names of columns, months and weekdays say about time."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import lru_cache

_ROLES = {
    "date": "date dates datetime timestamp ds dt datum fecha datadate caldt dlycaldt mthcaldt mcaldt "
    "sasdate daten datestr mdate qdate wdate ddate ym yq yw ymd yyyymm yyyymmdd "
    "yyyyq yyyyqq yyyyww "
    "yearmonth yearmon yrmo yrmon yearmo yearquarter yearqtr yrqtr yearweek monthyear timeperiod "
    "refperiod obstime monthend",
    "period": "time period periode periodo zeit t timecode wave",
    "year": "year years yr yyyy fyear fyearq fiscalyear calendaryear jahr annee ano anno jaar",
    "half": "half semester halfyear",
    "quarter": "quarter qtr fqtr quartal trimestre",
    "month": "month mon mo mth mnth mm monat mois mes mese maand",
    "week": "week wk woche semaine semana",
    "day": "day dd dy tag jour dia giorno dag dayofmonth doy dayofyear",
    "hour": "hour hr stunde heure hora timeofday he hourend hourending hourbeginning",
    "minute": "minute",
    "second": "second",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
#: Words that leave a name its meaning, as in ``cal_year`` and ``month_num``.
_QUALIFIERS = (
    "cal calendar fiscal obs observation survey report reporting ref reference data trade sample num no"
)
_DATE_WORDS = {"date", "datetime", "timestamp", "dt", "datum", "fecha", "yyyymm", "yyyymmdd"}
#: Dates of these events describe a row without placing it in the series.
_EVENTS = {"birth", "birthdate", "birthday", "born", "dob", "founded", "founding", "built", "ipo", "maturity"}
_IDENTIFIERS = (
    "id code key no nr num number serial account acct customer client firm "
    "company invoice order ticket batch "
    "sku zip phone cusip permno permco gvkey cik isin ref reference identifier vintage cohort"
)

#: English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages, Polish, Turkish and
#: Russian, without accents. Three letters or more of each will do.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia ocak январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego subat февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia nisan апрель апреля",
    "may mai mayo maggio maio mei maja mayıs маи мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran июнь июня",
    "july juli juillet julio luglio julho lipiec lipca temmuz июль июля",
    "august aout agosto augustus augusti sierpien sierpnia agustos августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia eylul сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernika ekim октябрь октября",
    "november novembre noviembre novembro listopada kasım ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia aralık декабрь декабря",
)
# The last are the Russian mark of a year, and the Chinese and Korean marks of a year, a month and a day.
_PARTICLES = unicodedata.normalize("NFKD", "st nd rd th er of de at fy yr cy y a d г 年 月 日 년 월 일")
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"


def _abbreviations(names: str) -> set[str]:
    return {name[:length] for name in names.split() for length in range(3, len(name) + 1)}


MONTHS = {short: k + 1 for k, names in enumerate(_MONTHS) for short in _abbreviations(names) - {"jui"}}
#: Words within a date that tell nothing more.
FILLERS = _abbreviations(_WEEKDAYS) | set(_PARTICLES.split())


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
    core = [word for word in words if word not in _QUALIFIERS.split()]
    if (
        len(core) == 1 < len(words)
        and len(core[0]) > 2
        and core[0] in _ROLE_OF
        and not re.search(r"\d", name)
    ):
        return _ROLE_OF[core[0]]
    if _EVENTS.intersection(words):
        return "event"
    if _DATE_WORDS.intersection(words) or (words and words[-1] in ("tradedate", "obsdate", "pricedate")):
        return "date"
    is_identifier = set(words).intersection(_IDENTIFIERS.split()) or "".join(words).endswith("id")
    return "identifier" if is_identifier else None
