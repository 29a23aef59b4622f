"""Fill-rate targets, and the backorder costs that they imply."""

from __future__ import annotations

from typing import Any

import numpy as np

from .checks import Fault, as_numbers, fit, not_finite, refuse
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
    remedy = "give a share from 0 to 1, such as 0.95 for 95%"
    refuse(Fault(field, beta, (beta < 0) | (beta > 1), remedy), inv.names)
    return beta
