"""Fill-rate targets, and the backorder costs that they imply."""

from __future__ import annotations

from typing import Any

import numpy as np

from .checks import Fault, as_numbers, fit, not_finite, refuse
from .demand import Demand
from .distributions import DISTRIBUTIONS
from .inventory import Inventory, is_many, one_or_many, require_inventory, table
from .piecewise import Array


def implied_backorder_cost(inv: Inventory, fill_rates: Any) -> Array:
    """The backorder costs bᵢ = h·βᵢ/(1 − βᵢ) whose optimal policy has fill rates βᵢ.

    `fill_rates` has one entry for each class, or for each item and class. For any given Q,
    these costs and these floors lead to the same r and C. They do not lead to the same Q,
    because only the costs charge for how long a backorder waits (docs/model.md).

    Examples
    --------
    >>> import cvxration as cr
    >>> inv = cr.examples.base_case()
    >>> b = cr.implied_backorder_cost(inv, [0.99, 0.9])
    >>> cr.solve(inv.replace(backorder_cost=b), "brent").fill_rate.round(9)
    array([0.99, 0.9 ])
    """
    require_inventory(inv)
    beta = read_fill_rates(inv, fill_rates, "fill_rates")
    remedy = "no finite backorder cost implies it; give a fill rate below 1"
    refuse(Fault("fill_rates", beta, beta == 1, remedy), inv.names)
    remedy = "it exceeds that of the class before; list the classes from the highest down"
    refuse(Fault("fill_rates", beta, np.diff(beta, axis=1, prepend=1) > 0, remedy), inv.names)
    return one_or_many(table(inv)["holding_cost"][:, None] * beta / (1 - beta), is_many(inv))


def read_fill_rates(inv: Inventory, given: Any, field: str) -> Array:
    """Fill rates shaped (items, classes), with 0 for None."""
    entries = np.array(given, dtype=object)
    entries[np.equal(entries, np.array(None))] = 0
    meaning = "a fill rate for each class, or for each item and class"
    beta = fit(field, as_numbers(field, entries.tolist()), (len(inv), inv.n_classes), meaning)
    refuse(not_finite(field, beta), inv.names)
    refuse(fill_rate_range(field, beta), inv.names)
    return beta


def fill_rate_range(field: str, beta: Array) -> Fault:
    """Fill rates that are no shares."""
    return Fault(
        field, beta, (beta < 0) | (beta > 1), "give a share from 0 to 1, such as 0.95 for 95%"
    )


def not_convex_floors(demand: Demand, beta: Array) -> Fault:
    """Floors too low to be convex constraints: see convex/floor.py."""
    bent = (beta > 0) & (beta < demand.convex_from)
    limits = " or ".join(
        f"{x.convex_from:g} for {name} demand" for name, x in DISTRIBUTIONS.items()
    )
    remedy = (
        f"below {limits}, the policies that meet a floor need not form a convex set; "
        "raise it, drop it, or price the backorders instead"
    )
    return Fault("The fill-rate floor", beta, bent, remedy)


def unreachable_floors(demand: Demand, beta: Array) -> Fault:
    """Floors of 100% on random demand."""
    remedy = "no stock meets all of a random demand; give a floor below 1"
    return Fault("The fill-rate floor", beta, (beta == 1) & (demand.sd > 0), remedy)
