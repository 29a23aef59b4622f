"""The average cost of a (Q, r, C) policy and its parts.

Class i is served while the stock on hand is above its critical level cᵢ, with
0 = c₁ ≤ … ≤ cₙ = C. It then sees a plain (Q, aᵢ) system, whose *effective reorder point* is

    aₙ = r − C,        cᵢ₊₁ − cᵢ = Kᵢ (aᵢ − aᵢ₊₁),        Kᵢ = k₁ + … + kᵢ,

so that r ≥ C ≥ 0 reads a₁ ≥ … ≥ aₙ ≥ 0. With B from demand.py,

    backordersᵢ = kᵢ B(Q, aᵢ)                                    paper (3.8), (3.9)
    on_hand     = Q/2 + r − m + Σ backordersᵢ                    paper (3.2)
    cost        = Sμ/Q + h·on_hand + Σ bᵢ·backordersᵢ            paper (3.1)
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Fault, as_numbers, fit, not_finite, refuse
from .demand import Window
from .errors import InputError
from .inventory import Inventory, is_many, one_or_many, require_inventory, table, trusted
from .items import Items, accumulate
from .piecewise import Array
from .results import CostParts, Policy


class Controls(NamedTuple):
    """What a planner sets: Q and r shaped (N,), and the critical levels (N, n)."""

    Q: Array
    r: Array
    levels: Array

    @property
    def slack(self) -> Array:
        """c₂ − c₁, …, cₙ − cₙ₋₁ and r − C: all nonnegative in a feasible policy."""
        slack = -self.levels
        slack[:, :-1] += self.levels[:, 1:]
        slack[:, -1] += self.r
        return slack


def controls_of(items: Items, Q: Array, a: Array) -> Controls:
    """From effective reorder points to r and the critical levels."""
    steps = np.zeros(a.shape, order="F")
    steps[:, 1:] = step_weights(items) * (a[:, :-1] - a[:, 1:])
    levels = accumulate(np.add, steps)
    return Controls(Q, a[:, -1] + levels[:, -1], levels)


def reorder_points(items: Items, controls: Controls) -> Array:
    """From r and the critical levels to effective reorder points."""
    steps = controls.slack
    steps[:, :-1] /= step_weights(items)
    return accumulate(np.add, steps[:, ::-1])[:, ::-1]


def step_weights(items: Items) -> Array:
    """K₁ … Kₙ₋₁, with 1 in place of 0: stock kept for classes without demand just lies idle."""
    K = items.K[:, :-1]
    return np.where(K > 0, K, 1.0)


def window_of(items: Items, controls: Controls) -> Window:
    """Each class's averages over an order cycle."""
    return items.demand.window(controls.Q[:, None], reorder_points(items, controls))


def measure(items: Items, controls: Controls, window: Window | None = None) -> dict[str, Array]:
    """Every figure of a policy, with a leading item axis."""
    window = window or window_of(items, controls)
    Q, r, levels = controls
    backorders = items.k * window.backorders
    # This equals (3.2) and has no terms that cancel.
    on_hand = (items.k * window.stock).sum(axis=1)
    fill_rate = window.fill_rate
    if not items.k[:, 0].all():
        idle = np.where(items.k > 0, levels, np.inf).min(axis=1)
        on_hand = on_hand + idle
        fill_rate = np.where(levels < idle[:, None], 1.0, fill_rate)
    order_rate = items.mu[:, 0] / Q
    return {
        "Q": Q,
        "r": r,
        "critical_levels": levels,
        "on_hand": on_hand,
        "order_rate": order_rate,
        "backorders": backorders,
        "fill_rate": fill_rate,
        **cost_parts(items, order_rate, on_hand, backorders)._asdict(),
    }


def cost_parts(items: Items, order_rate: Array, on_hand: Array, backorders: Array) -> CostParts:
    """What orders, stock and backorders cost, whether they were computed or observed."""
    shortage = (items.b * backorders).sum(axis=1)
    return CostParts(items.S[:, 0] * order_rate, items.h[:, 0] * on_hand, shortage)


def total_cost(figures: dict[str, Array]) -> Array:
    """AC, from the figures that `measure` returns."""
    return figures["ordering"] + figures["holding"] + figures["shortage"]


def policy_of(inv: Inventory, figures: dict[str, Array]) -> Policy:
    """Wrap the figures that `measure` returns, in the shapes that the user gave."""
    figures = figures | {"C": figures["critical_levels"][:, -1], "cost": total_cost(figures)}
    shaped = {name: one_or_many(values, is_many(inv)) for name, values in figures.items()}
    parts = CostParts(*(shaped.pop(name) for name in CostParts._fields))
    return Policy(inventory=inv, cost_parts=parts, **shaped)


def evaluate(
    inv: Inventory,
    *,
    Q: ArrayLike,
    r: ArrayLike,
    C: ArrayLike | None = None,
    critical_levels: ArrayLike | None = None,
) -> Policy:
    """The exact cost and service of any policy with Q > 0 and r ≥ C ≥ 0.

    Parameters
    ----------
    inv
        One item or many. One item may be given many policies, as one-dimensional arrays.
    Q, r
        The lot size, and the reorder point on the inventory position.
    C
        The stock at which the last class is cut off. Left out, nothing is rationed.
    critical_levels
        In place of C, and needed for three classes or more: a level for each, the first 0.

    Examples
    --------
    >>> import cvxration as cr
    >>> round(cr.evaluate(cr.examples.fruit(), Q=50_000, r=100_000, C=10_000).cost, 2)
    327.03
    """
    inv, controls = read_controls(inv, Q, r, C, critical_levels)
    for fault in control_faults(controls):
        refuse(fault, inv.names)
    return policy_of(inv, measure(Items.of(inv), controls))


def read_controls(
    inv: Inventory, Q: Any, r: Any, C: Any, critical_levels: Any
) -> tuple[Inventory, Controls]:
    """Shape a user's policy, feasible or not. One item is repeated for many policies."""
    require_inventory(inv)
    n = inv.n_classes
    given = {"Q": as_numbers("Q", Q), "r": as_numbers("r", r)}
    given["C"] = as_numbers("C", 0 if C is None else C)
    levels = None if critical_levels is None else as_numbers("critical_levels", critical_levels)

    lengths = [len(x) for x in given.values() if x.ndim == 1]
    lengths += [len(levels)] if levels is not None and levels.ndim == 2 else []
    if len(inv) == 1 and any(lengths):
        repeat = np.zeros(max(lengths), dtype=int)
        names = inv.names and inv.names * len(repeat)
        inv = trusted({field: x[repeat] for field, x in table(inv).items()}, names, many=True)

    for field, values in given.items():
        given[field] = fit(field, values, (len(inv),), "one number, or one for each item").copy()
        refuse(not_finite(field, given[field]), inv.names)
    C_given = given["C"]
    if levels is None:
        if n > 2:
            remedy = f"it does not fix the levels of {n} classes; give critical_levels instead"
            refuse(Fault("C", C_given, C_given != 0, remedy), inv.names)
        levels = np.zeros((len(inv), n))
        levels[:, -1] = C_given
    else:
        if levels.shape[-1:] != (n,):
            raise InputError(
                f"critical_levels has shape {levels.shape}: give {n} levels, one for each "
                "class, of which the first is 0."
            )
        levels = fit("critical_levels", levels, (len(inv), n), "a row for each item").copy()
        refuse(not_finite("critical_levels", levels), inv.names)
        differs = (C_given != levels[:, -1]) & (C is not None)
        remedy = "it differs from the last of critical_levels; give only one of the two"
        refuse(Fault("C", C_given, differs, remedy), inv.names)
    return inv, Controls(given["Q"], given["r"], levels)


def control_faults(controls: Controls) -> Iterator[Fault]:
    """The rules of a feasible policy: paper (3.14) and (3.15)."""
    Q, r, levels = controls
    n = levels.shape[1]
    yield Fault("Q", Q, Q <= 0, "give a lot size above zero")
    first = levels[:, 0]
    remedy = "the top class is never rationed, so give 0"
    yield Fault("C" if n == 1 else "The first of critical_levels", first, first != 0, remedy)
    if n == 2:
        yield Fault("C", levels[:, 1], levels[:, 1] < 0, "it cannot be negative")
    else:
        falling = np.diff(levels, axis=1, prepend=levels[:, :1]) < 0
        yield Fault("critical_levels", levels, falling, "give levels that rise down the classes")
    yield Fault("r", r, r < levels[:, -1], "the model needs r >= C >= 0, so raise r or lower C")
