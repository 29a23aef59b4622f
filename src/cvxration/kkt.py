"""The KKT system by Brent's method, one item at a time.

For a given Q the cost separates by class, and

    aᵢ(Q) = max(0, the root of fill_rateᵢ(Q, a) = bᵢ/(bᵢ + h)).

These fall in order by themselves when b₁ ≥ … ≥ bₙ. What is left is one equation,
∂cost/∂Q = 0 along aᵢ(Q), whose left side rises with Q because the cost is convex.

Clamping each aᵢ on its own covers all three regimes. The paper's Algorithms 1 and 2 branch
on the unconstrained r instead, which can give up rationing too early (docs/errata.md).

Each search stops when its bracket is a few units in the last place wide.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import methodcaller

import numpy as np
from scipy.optimize import brentq

from .demand import Demand
from .errors import SolveError
from .items import Items, accumulate
from .optimality import slope_in_a, slope_in_Q
from .piecewise import Array


def brent(items: Items, rows: Array | None = None) -> tuple[Array, Array]:
    """The optimal Q and effective reorder points of all items, or of the given rows."""
    k, b, eoq = items.k, items.b_in_effect, items.eoq
    answers = [
        _solve_item(
            items.demand.map(methodcaller("item", i)),
            k[i].tolist(),
            b[i].tolist(),
            items.h.item(i),
            items.S.item(i) * items.mu.item(i),
            eoq.item(i),
        )
        for i in (range(len(k)) if rows is None else rows.tolist())
    ]
    Q, a = map(np.array, zip(*answers, strict=True))
    return Q, accumulate(np.minimum, a)  # rounding can swap classes of almost equal cost


def _solve_item(
    demand: Demand, k: list[float], b: list[float], h: float, S_mu: float, eoq: float
) -> tuple[float, list[float]]:
    def points(Q: float) -> list[float]:
        return [_reorder_point(demand, Q, h, b_i) for b_i in b]

    def slope(Q: float) -> float:
        """Q²·∂cost/∂Q, which has the same root and is closer to a straight line."""
        parts = zip(k, b, points(Q), strict=True)
        holding = sum(k_i * slope_in_Q(demand.window(Q, a), h, b_i) for k_i, b_i, a in parts)
        return Q * Q * holding - S_mu

    low, high = eoq, 2 * eoq
    while slope(high) < 0:
        low, high = high, 2 * high
    Q = _root(slope, low, high, scale=low)
    return Q, points(Q)


def _reorder_point(demand: Demand, Q: float, h: float, b: float) -> float:
    if b == 0:
        return 0.0
    # The fill rate averages the distribution function over (a, a + Q), so that window
    # contains the newsvendor's quantile.
    quantile = float(demand.quantile(min(h / (b + h), 1 - 1e-16)))
    low, high = max(quantile - 1.01 * Q, 0.0), max(quantile, 0.0) + 0.01 * Q

    def slope(a: float) -> float:
        return slope_in_a(demand.window(Q, a), h, b)

    while low > 0 and slope(low) > 0:  # the quantile is only as good as its last digits
        low = max(2 * low - high - np.spacing(high), 0.0)
    while slope(high) < 0:
        high = 2 * high - low + np.spacing(high)
    return _root(slope, low, high, scale=min(Q, high))


def _root(rising: Callable[[float], float], low: float, high: float, scale: float) -> float:
    """Where a rising function crosses zero, or `low` if it starts at or above zero."""
    if rising(low) >= 0:
        return low
    root, status = brentq(
        rising, low, high, xtol=1e-16 * scale, rtol=1e-15, maxiter=500, full_output=True, disp=False
    )
    if not status.converged:
        raise SolveError(f"Brent's method did not converge between {low:g} and {high:g}.")
    return root
