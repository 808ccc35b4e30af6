"""Choose which factors of each term lose a level, so that the design's columns are independent.

A term with categorical factors spans one piece for each subset of them: g:h spans the constant, g, h and
their interaction. It keeps the pieces that no earlier term spans. The result is that of patsy and formulaic.
"""

from functools import lru_cache
from itertools import product

from qreg_ts.formula.limits import MOST_CROSSED, MOST_PRODUCTS, require_at_most

#: The factors whose product is a set of columns: each one's position, and whether it loses a level.
Product = tuple[tuple[int, bool], ...]


@lru_cache(maxsize=256)
def expand(
    terms: tuple[tuple[int, ...], ...], categorical: frozenset[int]
) -> tuple[tuple[Product, ...], ...]:
    """Return each term's products."""
    crossed = [len(categorical.intersection(term)) for term in terms]
    require_at_most(max(crossed, default=0), MOST_CROSSED, "categorical factors in one interaction")
    require_at_most(sum(2**count for count in crossed), MOST_PRODUCTS, "margins of the interactions")
    spanned: set[frozenset[int]] = set()
    expanded = []
    for term in terms:
        choices = [(factor, None) if factor in categorical else (factor,) for factor in term]
        pieces = []
        for chosen in product(*choices):
            key = frozenset(factor for factor in chosen if factor is not None)
            if key not in spanned:
                spanned.add(key)
                pieces.append(tuple((factor, factor in categorical) for factor in term if factor in key))
        expanded.append(_merge(pieces))
    return tuple(expanded)


def _merge(pieces: list[Product]) -> tuple[Product, ...]:
    """Join a piece, and the same piece times a factor less one level, into the piece times all the levels."""
    kept: dict[Product, int] = {}
    for rank, piece in enumerate(sorted(pieces, key=len)):
        while True:
            margins = {piece[:k] + piece[k + 1 :]: k for k, (_, reduced) in enumerate(piece) if reduced}
            margin = min(margins.keys() & kept.keys(), key=kept.__getitem__, default=None)
            if margin is None:
                break
            del kept[margin]
            k = margins[margin]
            piece = (*piece[:k], (piece[k][0], False), *piece[k + 1 :])
        kept[piece] = rank
    return tuple(kept)
