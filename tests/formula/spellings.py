"""Dates as data providers and programs write them. Each function turns real dates into columns."""

from io import StringIO

import numpy as np
import pandas as pd

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."


def text(name, layout):
    return lambda dates: {name: dates.strftime(layout)}


def number(name, layout):
    return lambda dates: {name: dates.strftime(layout).astype("int64")}


def each(name, template, months=FRENCH):
    return lambda dates: {
        name: [template.format(t=t, month=months.split()[t.month - 1], iso=t.isocalendar()) for t in dates]
    }


def days_since(name, origin):
    return lambda dates: {name: (dates - pd.Timestamp(origin)).days}


#: Spellings that keep the day, so that they suit any frequency.
DAYS = {
    "FRED": text("observation_date", "%Y-%m-%d"),
    "Prophet": text("ds", "%Y-%m-%d %H:%M:%S"),
    "any name": text("when", "%Y/%m/%d"),
    "Yahoo's page": text("Date", "%b %d, %Y"),
    "yfinance": lambda dates: {"Date": dates.tz_localize("America/New_York").astype(str)},
    "UTC": text("timestamp", "%Y-%m-%dT%H:%M:%SZ"),
    "C": text("when", "%a %b %d %H:%M:%S %Y"),
    "basic ISO": text("when", "%Y%m%dT%H%M%SZ"),
    "American": text("Date", "%m/%d/%Y"),
    "American, unpadded": each("Date", "{t.month}/{t.day}/{t.year}"),
    "American, short year": text("Date", "%m/%d/%y"),
    "American, with a time": text("Date", "%m/%d/%Y 12:00:00 AM"),
    "British": text("Date", "%d/%m/%Y"),
    "German": text("Datum", "%d.%m.%Y"),
    "German, short year": text("Datum", "%d.%m.%y"),
    "German words": each("Datum", "{t.day}. {month} {t.year}", GERMAN),
    "French words": each("Jour", "{t.day} {month} {t.year}"),
    "Dutch": text("Datum", "%d-%m-%Y"),
    "Hungarian": text("Dátum", "%Y. %m. %d."),
    "Chinese": each("日期", "{t.year}年{t.month}月{t.day}日"),
    "spreadsheet": text("Date", "%d-%b-%y"),
    "spreadsheet, long": text("Date", "%A, %B %d, %Y"),
    "spreadsheet, serial": days_since("Date", "1899-12-30"),
    "Stata": lambda dates: {"date": dates.strftime("%d%b%Y").str.lower()},
    "SAS": lambda dates: {"DATE": dates.strftime("%d%b%Y").str.upper()},
    "CRSP": number("date", "%Y%m%d"),
    "CRSP's index files": number("caldt", "%Y%m%d"),
    "French, daily": number("Unnamed: 0", "%Y%m%d"),
    "Eurostat, daily": text("TIME_PERIOD", "%YM%mD%d"),
    "Unix": lambda dates: {"timestamp": (dates - pd.Timestamp("1970")) // pd.Timedelta("1s")},
    "three columns": lambda dates: {"Year": dates.year, "Month": dates.month, "Day": dates.day},
}
MONTHS = {
    "Eurostat": text("TIME_PERIOD", "%Y-%m"),
    "Eurostat, older": text("TIME", "%YM%m"),
    "IMF": text("TIME_PERIOD", "%Y-M%m"),
    "IMF, older": each("Period", "{t.year}M{t.month}"),
    "IMF, words": text("Period", "%b %Y"),
    "ECB": text("Period", "%Y%b"),
    "ONS": lambda dates: {"Title": dates.strftime("%Y %b").str.upper()},
    "Stata, monthly": each("mdate", "{t.year}m{t.month}"),
    "Stata, elapsed": lambda dates: {"mdate": 12 * (dates.year - 1960) + dates.month - 1},
    "French": number("Unnamed: 0", "%Y%m"),
    "Goyal": number("yyyymm", "%Y%m"),
    "month as a number": number("month", "%Y%m"),
    "Shiller": lambda dates: {"Date": dates.year + dates.month / 100},
    "R": lambda dates: {"time": np.round(dates.year + (dates.month - 1) / 12, 3)},
    "EViews": text("obs", "%Y:%m"),
    "spreadsheet, monthly": text("Month", "%b-%y"),
    "month first": text("Month", "%m/%Y"),
    "month first, dotted": text("Monat", "%m.%Y"),
    "two columns": lambda dates: {"year": dates.year, "month": dates.month},
    "named months": lambda dates: {"Month": dates.month_name(), "Year": dates.year},
    "BLS": lambda dates: {"Year": dates.year, "Period": dates.strftime("M%m")},
}
QUARTERS = {
    "pandas": each("quarter", "{t.year}Q{t.quarter}"),
    "Eurostat, quarterly": each("TIME_PERIOD", "{t.year}-Q{t.quarter}"),
    "Stata, quarterly": each("qdate", "{t.year}q{t.quarter}"),
    "OECD": each("Time", "Q{t.quarter}-{t.year}"),
    "IMF, quarterly": each("Period", "Q{t.quarter} {t.year}"),
    "Philadelphia Fed": each("DATE", "{t.year}:Q{t.quarter}"),
    "colon": each("DATE", "{t.year}:{t.quarter}"),
    "analysts": each("Quarter", "{t.quarter}Q{t:%y}"),
    "Goyal, quarterly": each("yyyyq", "{t.year}{t.quarter}"),
    "gretl": each("date", "{t.year}.{t.quarter}"),
    "R, quarterly": lambda dates: {"time": dates.year + (dates.quarter - 1) / 4},
    "spans": lambda dates: {
        "Title": dates.strftime("%b-") + (dates + pd.DateOffset(months=2)).strftime("%b %Y")
    },
    "Roman": each("Period", "{t.year} {month}", "I I I II II II III III III IV IV IV"),
    "year and quarter": lambda dates: {"year": dates.year * 1.0, "quarter": dates.quarter * 1.0},
    "year and Q1": lambda dates: {"Year": dates.year, "Qtr": [f"Q{k}" for k in dates.quarter]},
}
YEARS = {
    "year": number("year", "%Y"),
    "Eurostat, yearly": number("TIME_PERIOD", "%Y"),
    "World Bank": text("Time", "%Y [YR%Y]"),
    "World Bank, code": text("Time Code", "YR%Y"),
    "fiscal": text("Year", "FY%Y"),
}
WEEKS = {
    "pandas, weekly": lambda dates: {"when": dates.to_period("W").astype(str)},
    "Eurostat, weekly": each("TIME_PERIOD", "{iso.year}-W{iso.week:02}"),
}
#: For each frequency, the spellings that can tell its periods apart.
BY_FREQUENCY = {
    "B": DAYS,
    "D": DAYS,
    "W-MON": DAYS | WEEKS,
    "MS": DAYS | MONTHS,
    "ME": DAYS,
    "QS": DAYS | QUARTERS,
    "YS": DAYS | YEARS,
}


def lagged_sample(dates, seed=0):
    """Return a series in which y is 0.8 times the x before it, plus noise."""
    x, noise = np.random.default_rng(seed).normal(size=(2, len(dates) + 1))
    return pd.DataFrame({"y": 0.8 * x[:-1] + 0.3 * noise[1:], "x": x[1:]}, dates).round(6)


def as_csv(data, spell):
    """Return a dated table with its dates respelled, as plain ``read_csv`` reads it back."""
    table = pd.DataFrame(
        {name: np.asarray(values) for name, values in (spell(data.index) | dict(data.items())).items()}
    )
    return pd.read_csv(StringIO(table.to_csv(index=False)))
