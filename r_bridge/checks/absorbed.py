"""Absorbed effects against quantreg on the dummies: its simplex method, or for many its sparse solver."""

from typing import Any

import numpy as np

from qreg_ts.absorbed import AbsorbedProcess, AbsorbedResults
from qreg_ts.errors import InputError
from r_bridge.checks.base import Check
from r_bridge.ledger import COEFFICIENT, LOSS, NO_COUNTERPART, Ledger
from r_bridge.script import r_vector

# Beyond this many rows times columns, R's simplex method is slow.
_MOST_CELLS = 500_000
# The sparse solver is an interior-point method, and stops short of the vertex.
_SPARSE_LOSS, _SPARSE_COEFFICIENT = 1e-7, 1e-4
_OTHER_SLOPES = "The solution is not unique: R found other slopes with the same loss."

_DUMMIES = """\
# The last columns of the data number the levels of the absorbed factors. The largest keeps all its dummies.
indicators <- function(level) Matrix::sparseMatrix(seq_along(y), level, x = 1)
blocks <- lapply(tail(as.list(data), {count}), indicators)
blocks <- blocks[order(-sapply(blocks, ncol))]
dummies <- blocks[[1]]
if (length(blocks) > 1) {{
  rest <- do.call(cbind, blocks[-1])
  shared <- Matrix::crossprod(dummies, rest) / sqrt(Matrix::colSums(dummies))
  gram <- as.matrix(Matrix::crossprod(rest) - Matrix::crossprod(shared))
  root <- suppressWarnings(chol(gram, pivot = TRUE, tol = 1e-7))
  independent <- if (max(diag(gram)) > 1e-7) attr(root, "pivot")[seq_len(attr(root, "rank"))] else integer()
  dummies <- cbind(dummies, rest[, independent, drop = FALSE])
}}
design <- cbind(Matrix::Matrix(X, sparse = TRUE), dummies) * w"""
_DENSE = "solve_at <- function(tau) suppressWarnings(rq.fit.br(as.matrix(design), w * y, tau))"
_SPARSE = """\
by_row <- Matrix::t(design)
sparse <- new("matrix.csr", ra = by_row@x, ja = by_row@i + 1L, ia = by_row@p + 1L, dimension = dim(design))
room <- 20 * length(by_row@x) + 4 * (ncol(design) - ncol(blocks[[1]]))^2
solve_at <- function(tau) {
  settings <- list(small = 1e-8, tmpmax = room, nnzlmax = room, nsubmax = room, warn.mesg = FALSE)
  rq.fit.sfn(sparse, w * y, tau, control = settings)
}"""
_FIT = """\
fit <- lapply({taus}, function(tau) {{
  coefficients <- as.numeric(solve_at(tau)$coefficients)
  e <- w * y - as.numeric(design %*% coefficients)
  slopes <- setNames(coefficients[seq_len(ncol(X))], colnames(X))
  list(tau = tau, slopes = slopes, loss = sum(e * (tau - (e < 0))), df = nrow(design) - ncol(design))
}})"""


class AbsorbedCheck(Check):
    """The loss, the slopes and the degrees of freedom. Effects are seldom unique, so the loss checks them."""

    packages = ("quantreg", "Matrix")

    def __init__(self, fit: AbsorbedResults | AbsorbedProcess, exhaustive: bool) -> None:
        super().__init__(fit, exhaustive)
        if fit._inference.sample.split_within is not None:
            raise InputError("R has no counterpart of the jackknife. Compare the fit that it corrects.")
        self.levels = list(fit) if isinstance(fit, AbsorbedProcess) else [fit]
        self.is_dense = exhaustive or fit.nobs * (fit.nobs - self.levels[0].df_resid) <= _MOST_CELLS

    def fit_code(self, arguments: str) -> str:
        dummies = _DUMMIES.format(count=len(self.design.encoder.groupings))
        fits = _FIT.format(taus=r_vector([level.tau for level in self.levels]))
        return "\n".join([dummies, _DENSE if self.is_dense else _SPARSE, fits])

    def show_code(self) -> str:
        return "fit"

    def answer_code(self, arguments: str) -> str:
        return f"{self.fit_code(arguments)}\nanswers <- list(levels = fit)"

    def judge(self, answers: Any, ledger: Ledger) -> None:
        design = self.design
        loss, coefficient = (LOSS, COEFFICIENT) if self.is_dense else (_SPARSE_LOSS, _SPARSE_COEFFICIENT)
        floor = self.coefficient_floor * (1 if self.is_dense else 1e3)
        for fit, answer in zip(self.levels, answers["levels"], strict=True):
            tau, encoded = fit._solution.tau, fit._encode(None)
            fitted = encoded.X @ fit.params.to_numpy() + encoded.offset
            weights = self.weights[design.as_given]
            reached = weights @ fit.loss.rho(fit.model.endog - fitted)
            least = 1e-5 * weights @ np.abs(fit.model.endog)
            ledger.compare("loss", fit.objective, answer["loss"], loss, tau=tau, floor=least)
            optimal = ledger.compare("loss at our coef", reached, answer["loss"], loss, tau=tau, floor=least)
            ledger.compare("residual df", fit.df_resid, answer["df"], 0, tau=tau)
            excuse = _OTHER_SLOPES if optimal and not fit.unique else None
            ledger.compare(
                "coef",
                fit.params,
                answer["slopes"],
                coefficient,
                terms=design.names,
                tau=tau,
                floor=floor,
                excuse=excuse,
            )
        ledger.omit(
            "std error", NO_COUNTERPART, "quantreg has no standard errors with the effects partialled out."
        )
        if not self.is_dense:
            ledger.notes.append(
                "R used rq.fit.sfn, which stops near the optimum. exhaustive=True uses rq.fit.br."
            )
