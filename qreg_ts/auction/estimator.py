"""The function that fits a first-price auction model, and the checks that its theory needs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from qreg_ts.auction.results import AuctionResults
from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.frames import as_frame, side_column
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.shape.estimator import Degree, Solver, check_min_slope, fit_process
from qreg_ts.shape.restrictions.expressions import Q, u
from qreg_ts.shape.restrictions.shapes import Shape, read_shapes
from qreg_ts.shape.restrictions.support import SupportChoice
from qreg_ts.support.checks import list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.types import Array, Column, Missing, Seed, Table


def first_price(
    formula: str,
    data: Table,
    *,
    auction: Column = "auction",
    degree: Degree = 8,
    support: SupportChoice = "data",
    shapes: Shape | Iterable[Shape] = (),
    min_slope: float = 0.0,
    solver: Solver = "newton",
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AuctionResults:
    """Recover private values from the bids in first-price sealed-bid auctions.

    With I symmetric, risk-neutral bidders whose values are independent given the regressors, and bid
    quantiles ``x' beta(u)``, the value quantiles are ``x' (beta(u) + u beta'(u) / (I - 1))``. The bids are
    fitted so that both rise with u (Kono 2025, programme 20).

    Parameters
    ----------
    formula : str
        The response is the bid, perhaps divided by a characteristic of the auction, but not its logarithm.
        The regressors describe the auction, not the bidder.
    data : DataFrame
        One row for each bid, the losing ones too. Every auction must have the same number of rows.
    auction : str or array
        The column that identifies the auction, or its values.
    min_slope : float
        The least derivative in u of both the bid and the value quantiles.
    shapes : shape or list of shapes
        Further restrictions on the bid quantiles.
    subset : str or array, optional
        The auctions to fit, such as ``"bidders == 2"``. It must keep or drop all the bids of each.
    degree, support, solver, time, entity, missing, seed, n_jobs, progress
        As in :func:`rq_shape`. Cross-validation holds out whole auctions.

    Returns
    -------
    AuctionResults

    References
    ----------
    Kono (2025). Non-crossing quantile regression with shape constraints, section 6.

    Gimenes and Guerre (2022). Quantile regression methods for first-price auctions. *Journal of
    Econometrics* 226, 224-247.

    Examples
    --------
    >>> from qreg_ts.simulation.kono import uniform_auctions
    >>> fit = first_price("bid ~ z", uniform_auctions(20_000, seed=0), degree=4)
    >>> fit.value_quantile({"z": 0.5}, tau=[0.25, 0.75]).round(1).to_numpy()  # The truth is z + 2 u.
    array([[1., 2.]])
    """
    data, min_slope = as_frame(data), check_min_slope(min_slope)
    labels = side_column(data, auction, "auction")
    if labels.isna().any():
        raise InputError(
            f"auction is missing in rows {list_some(data.index[labels.isna().to_numpy()])}. Drop them."
        )
    codes = pd.factorize(labels)[0]
    design = build_design(
        formula, data, groups=codes, missing=missing, time=time, entity=entity, subset=subset
    )
    # A bid that was dropped as missing was still made, so the bidders are counted first.
    bidders = _count_bidders(np.bincount(codes)[np.unique(codes[design.given_rows])])
    if subset is not None:
        whole = build_design(formula, data, time=time, entity=entity)
        _require_whole_auctions(labels, design.given_rows, whole.given_rows)
    _require_auction_level(design)
    _require_money(design)
    value = Q + u * Q.du() / (bidders - 1)
    (rising,) = read_shapes((value.du() >= min_slope).named("increasing values"))
    conditions = [rising._replace(at_data=True), *read_shapes(shapes)]
    execution = Execution(n_jobs, progress)
    options = CovarianceOptions("cluster", groups=design.groups, seed=fix_seed(seed), execution=execution)
    return AuctionResults(
        fit_process(design, conditions, degree, support, min_slope, solver, options), bidders
    )


def _count_bidders(sizes: Array) -> int:
    counts, auctions = np.unique(sizes, return_counts=True)
    if len(counts) > 1:
        listed = list_some([f"{k} bidders in {m:,}" for k, m in zip(counts, auctions, strict=True)], 12)
        raise InputError(
            f"The number of bidders differs: {listed} auctions. Bids depend on that number, "
            "so fit one at a time, and keep all the bids of each auction."
        )
    if counts[0] < 2:
        raise InputError(
            "Each auction has only one row. The model needs all the bids of at least two bidders."
        )
    if len(sizes) < 2:
        raise InputError("The data holds only one auction; at least two are needed.")
    return int(counts[0])


def _require_whole_auctions(labels: pd.Series, used: Array, available: Array) -> None:
    """Refuse a subset that picks among an auction's bids, which would distort their distribution."""
    left_out = labels.iloc[np.setdiff1d(available, used)]
    split = left_out[left_out.isin(labels.iloc[used])].unique()
    if len(split):
        raise InputError(
            f"subset keeps some bids of auctions {list_some(split)} and drops others. The model needs all "
            "the bids of each auction, so choose by what describes the auction."
        )


def _require_auction_level(design: Design) -> None:
    assert design.groups is not None
    X, first = design.X, np.unique(design.groups, return_index=True)[1]
    varies = np.abs(X - X[first[design.groups]]).max(axis=0) > 1e-9 * np.abs(X).max(axis=0)
    if varies.any():
        names = [repr(name) for name, flag in zip(design.names, varies, strict=True) if flag]
        raise InputError(
            f"The regressors must describe the auction, but {list_some(names)} differs between its bidders. "
            "The model's bidders are symmetric."
        )


def _require_money(design: Design) -> None:
    """Refuse a response that is not an affine function of the bid: the theory holds in money."""
    data, encoder = design.data, design.encoder
    columns = [name for name in encoder.parsed.response.names() if name in data.columns]
    numeric = [name for name in columns if pd.api.types.is_numeric_dtype(data[name])]
    used = data.iloc[design.rows]
    bids = [name for name in numeric if used[name].groupby(design.groups).nunique().max() > 1]
    low, middle, high = (
        encoder.response(used.assign(**{name: used[name] * k for name in bids})) for k in (1.0, 1.01, 1.02)
    )
    if (np.abs(low - 2 * middle + high) > 1e-9 * (np.abs(low) + np.abs(high - low))).any():
        raise InputError(
            f"The response must be the bid in money, not {encoder.response_name!r}: values cannot be "
            "recovered from a nonlinear function of it. Divide it by the size of the lot instead, as in "
            "I(bid / volume)."
        )
