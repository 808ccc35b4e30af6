"""Designs span the same space as R's model.matrix, apart from the differences in docs/r_users.md."""

import os
import re
from collections import Counter

import numpy as np
import pytest
from scipy.linalg import orth

from qreg_ts import InputError
from qreg_ts.formula import build_design
from r_bridge import session
from r_bridge.script import DATA_NAME, Script
from tests.formula.r_formulas import BASES, FACTORS, LOGICALS, NUMBERS, random_terms, table

pytestmark = pytest.mark.live_r
N_FORMULAS = int(os.environ.get("QREG_TS_FORMULAS", 200))
SCRIPT = """
library(splines)
data <- read.csv(file.path(folder, "{name}"), stringsAsFactors = TRUE)
data$flag <- data$flag == "True"
data$r <- ordered(data$r, c("low", "mid", "high"))
designs <- lapply(c({formulas}), function(text) model.matrix(as.formula(text), data))
"""


def r_designs(formulas, data):
    code = SCRIPT.format(name=DATA_NAME, formulas=",\n".join(f'"{text}"' for text in formulas))
    return session.run(Script(code, data, ())).value("designs")


def lies_in(inner, outer):
    inner, outer = (X / np.maximum(np.linalg.norm(X, axis=0), 1e-300) for X in (inner, outer))
    basis = orth(outer, rcond=1e-13)
    return np.abs(inner - basis @ (basis.T @ inner)).max() < 1e-7


def with_listed_logicals(formula, encoder):
    """A logical is 0 or 1. That differs from R's factor in an interaction, and without an intercept."""
    parsed = encoder.parsed
    for k, node in enumerate(parsed.factors):
        is_crossed = any(k in term and len(term) > 1 for term in parsed.terms)
        if node.text in LOGICALS and (is_crossed or not parsed.has_intercept):
            pattern = "(?<!!)flag" if node.text == "flag" else re.escape(node.text)
            formula = re.sub(pattern, f"as.numeric({node.text})", formula)
    return formula


def r_drops_a_needed_level(encoder):
    """R takes x for spanned once x:z is a term, and so leaves a level out of x:g."""
    terms = [set(term) for term in encoder.parsed.terms]
    factors = {k for k, coding in enumerate(encoder.codings) if coding.levels is not None}
    for position, term in enumerate(terms):
        for margin in (term - {factor} for factor in term & factors):
            holders = [earlier for earlier in terms[:position] if margin <= earlier]
            if margin and holders and not any(earlier - margin <= factors for earlier in holders):
                return True
    return False


def test_each_function_spans_what_rs_does():
    data, formulas = table(), [f"y ~ {term}" for term in (*NUMBERS, *BASES, *FACTORS, *LOGICALS)]
    formulas += [f"y ~ 0 + {term}" for term in (*NUMBERS, *BASES, *FACTORS)]
    formulas += ["y ~ 0 + ns(z, 4, intercept=TRUE)", "y ~ 0 + bs(z, 5, intercept=TRUE)", "y ~ . - g"]
    for formula, theirs in zip(formulas, r_designs(formulas, data), strict=True):
        ours = build_design(formula, data, time=False).X
        assert ours.shape == theirs.shape, formula
        assert lies_in(ours, theirs) and lies_in(theirs, ours), formula


def test_random_formulas_span_what_rs_do():
    data, designs, outcomes = table(), {}, Counter()
    for formula in (f"y ~ {random_terms(seed)}" for seed in range(N_FORMULAS)):
        try:
            design = build_design(formula, data)
        except InputError as error:
            assert re.search("no terms|fewer rows than terms", str(error)), formula
            outcomes["refused"] += 1
        else:
            designs[with_listed_logicals(formula, design.encoder)] = design
    for (formula, design), theirs in zip(designs.items(), r_designs(designs, data), strict=True):
        assert lies_in(theirs, design.X), formula
        is_same = lies_in(design.X, theirs)
        assert is_same or r_drops_a_needed_level(design.encoder), formula
        outcomes["same" if is_same else "R drops a level"] += 1
    assert outcomes["same"] > 0.85 * N_FORMULAS, outcomes
