"""The models of reference/record.R, as a user of qreg_ts would type them."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from qreg_ts import datasets, rq

REFERENCE = Path(__file__).parent / "reference"

# name: (data set, formula, weights)
MODELS = {
    "engel": ("engel", "foodexp ~ income", None),
    "engel_weights": ("engel", "log(foodexp) ~ log(income, 2)", "w"),
    "engel_origin": ("engel", "foodexp ~ 0 + income + sqrt(income)", None),
    "barro": ("barro", "y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2", None),
    "barro_weights": ("barro", "y.net ~ lgdp2 * Iy2 + I(lblakp2^2)", "w"),
    "stackloss": ("stackloss", "stack.loss ~ Air.Flow + Water.Temp + Acid.Conc.", None),
    "hong_kong_factor": ("hong_kong", "log(admissions) ~ so2 + no2 + factor(weekday)", None),
    "hong_kong_interaction": ("hong_kong", "admissions ~ air * temperature + dust", "humidity"),
    "hong_kong_lags": ("hong_kong", "d(admissions) ~ L(admissions) + L(no2, 0:1) + d(temperature)", None),
    "electricity_poly": ("electricity", "demand ~ poly(temperature, 3) + holiday", None),
    "electricity_poly_gwh": ("electricity", "I(demand / 1000) ~ poly(temperature, 3) + holiday", None),
    "electricity_spline": ("electricity", "log(demand) ~ bs(temperature, df = 5)", None),
    "electricity_lags": ("electricity", "log(demand) ~ L(log(demand), c(1, 7)) + temperature", None),
    "sse_lags": ("sse", "ret ~ L(ret, 1:3)", None),
    "timber": ("timber", "log(bid) ~ log(appraisal) + log(volume) + factor(bidders)", None),
}
CONSTRAINTS = {
    "slack": "no2 >= 0",
    "binding": ["so2 <= -1.5", "dust >= 0.6"],
    "sum": ["so2 + 2*no2 <= 0.5", "so2 >= dust"],
}


@cache
def recorded(name, folder=REFERENCE):
    # R prints its largest number rounded up, which pandas 2 would leave as text.
    return pd.read_csv(folder / f"{name}.csv", converters=dict.fromkeys(["rank_lower", "rank_upper"], _bound))


def _bound(text):
    return float("nan" if text == "NA" else text)


@cache
def load(name):
    if name == "barro":
        return recorded("barro").assign(w=lambda frame: np.exp(frame["lgdp2"] - 8))
    if name == "stackloss":
        from statsmodels.datasets import stackloss

        names = {"STACKLOSS": "stack.loss", "AIRFLOW": "Air.Flow", "WATERTEMP": "Water.Temp"}
        return stackloss.load_pandas().data.rename(columns=names | {"ACIDCONC": "Acid.Conc."})
    if name == "timber":
        return datasets.load_timber(bidders=[2, 3, 4], years=1979)
    frame = getattr(datasets, f"load_{name}")()
    if name == "engel":
        frame["w"] = 1000 / frame["income"]
    if name == "hong_kong":
        frame["weekday"] = frame.index.day_of_week + 1
        frame["air"] = np.where(frame["humidity"] > 80, "wet", "dry")
    return frame


def fit(name, tau, **options):
    data, formula, weights = MODELS[name]
    return rq(formula, load(data), tau=tau, weights=weights, **options)
