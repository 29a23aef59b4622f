"""Rationing against the two usual alternatives (paper, section 6.1).

*Round-up* pools all classes and gives them the top class's service: one class at cost b₁.
*Separate stock* solves one single-class problem for each class, each paying S for its orders.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .display import Page, Printable, Table, number, shown_rows
from .errors import doubt
from .inventory import (
    Inventory,
    is_many,
    one_or_many,
    pooled_sd,
    strains_the_normal,
    table,
    trusted,
)
from .items import Items
from .piecewise import Array, Real
from .report import item_name
from .results import CostParts, Solution
from .solve import solve


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    """The best policy of a kind that does not ration, with the fields of a `Policy`.

    Under separate stock, ``Q`` and ``r`` have an entry for each class: 0 if it has no demand.
    ``benefit`` is what rationing gains, in per cent: 100·(cost − its cost)/its cost.
    """

    Q: Real
    r: Real
    cost: Real
    cost_parts: CostParts
    on_hand: Real
    order_rate: Real
    backorders: Array
    fill_rate: Array
    benefit: Real


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printable):
    """The optimal critical-level policy beside the two baselines."""

    critical_level: Solution
    round_up: Baseline
    separate_stock: Baseline

    def _page(self) -> Page:
        best, up, apart = self.critical_level, self.round_up, self.separate_stock
        inv = best.inventory
        note = "Costs are per unit time. Benefit = 100 (baseline - critical level)/critical level."
        if is_many(inv):
            rows, left_out = shown_rows(len(inv))
            figures = best.cost, up.cost, up.benefit, apart.cost, apart.benefit
            body = [(item_name(inv, i), *(x[i] for x in figures)) for i in rows]
            header = "critical level", "round-up", "benefit %", "separate stock", "benefit %"
            means = (
                f"Mean benefit: {up.benefit.mean():.2f}% over round-up, "
                f"{apart.benefit.mean():.2f}% over separate stock."
            )
            return [Table(("item", *header), body), *left_out, means, note]

        def column(p: Any, C: Any, benefit: str) -> list[Any]:
            lots, points = (", ".join(map(number, np.atleast_1d(x))) for x in (p.Q, p.r))
            return [lots, points, C, *p.cost_parts, p.cost, benefit]

        lines = zip(
            ("Q", "r", "C", *CostParts._fields, "total cost", "benefit"),
            column(best, best.C, ""),
            column(up, "", f"{up.benefit:.2f}%"),
            column(apart, "", f"{apart.benefit:.2f}%"),
            strict=True,
        )
        title = inv.names[0] if inv.names else ""
        return [Table((title, "critical level", "round-up", "separate stock"), list(lines)), note]


def compare(inv: Inventory, method: str = "checked") -> Comparison:
    """The optimal critical-level, round-up and separate-stock policies, each by `method`.

    Examples
    --------
    >>> import cvxration as cr
    >>> found = cr.compare(cr.examples.base_case())
    >>> round(found.round_up.benefit, 2), round(found.separate_stock.benefit, 2)
    (5.25, 41.39)
    """
    best = solve(inv, method)
    return Comparison(
        best,
        _baseline(best, _round_up(inv, method)),
        _baseline(best, _separate_stock(inv, method)),
    )


def _round_up(inv: Inventory, method: str) -> dict[str, Array]:
    fields, items = table(inv), Items.of(inv)
    fields |= {
        "demand_mean": items.mu,
        "demand_sd": np.reshape(pooled_sd(inv), (-1, 1)),
        "backorder_cost": items.b[:, :1],
    }
    figures = _figures(solve(trusted(fields, inv.names, many=True), method))
    figures["backorders"] = items.k * figures["backorders"][:, None]
    figures["fill_rate"] = np.repeat(figures["fill_rate"][:, None], inv.n_classes, axis=1)
    return figures


def _separate_stock(inv: Inventory, method: str) -> dict[str, Array]:
    fields = table(inv)
    stocked = fields["demand_mean"] > 0
    owner = np.nonzero(stocked)[0]
    singles = trusted(
        {name: x[stocked][:, None] if x.ndim == 2 else x[owner] for name, x in fields.items()},
        inv.names and tuple(inv.names[i] for i in owner),
        many=True,
    )
    if strains_the_normal(singles).size and not strains_the_normal(inv).size:
        doubt(
            "Under separate stock, a class's own lead-time demand is too variable for a normal "
            'model, which then gives weight to negative demand: use distribution="gamma".'
        )
    figures = {}
    for name, values in _figures(solve(singles, method)).items():
        by_class = np.full(stocked.shape, 1.0 if name == "fill_rate" else 0.0)
        by_class[stocked] = values
        per_class = name in ("Q", "r", "backorders", "fill_rate")
        figures[name] = by_class if per_class else by_class.sum(axis=1)
    return figures


def _figures(single_class: Solution) -> dict[str, Array]:
    names = "Q", "r", "cost", "on_hand", "order_rate", "backorders", "fill_rate"
    figures = {name: getattr(single_class, name).ravel() for name in names}
    return figures | single_class.cost_parts._asdict()


def _baseline(best: Solution, figures: dict[str, Array]) -> Baseline:
    figures = figures | {"benefit": 100 * (figures["cost"] - best.cost) / best.cost}
    shaped = {name: one_or_many(x, is_many(best.inventory)) for name, x in figures.items()}
    parts = CostParts(*(shaped.pop(name) for name in CostParts._fields))
    return Baseline(cost_parts=parts, **shaped)
