"""Pictures of one item. Needs the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the Axes. ``units`` names the
quantity, money and time for the labels, such as ``("kg", "US$", "day")``. Series differ in line
style, marker or hatching as well as in colour, so the pictures survive greyscale.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import CLASS_FIELDS, as_numbers
from .compare import compare
from .cost import evaluate
from .demand import Demand
from .errors import InputError, import_extra
from .inventory import Inventory, require_inventory
from .items import Items
from .results import Certificate, CostParts
from .simulate import Simulation, simulate
from .solve import solve
from .tables.headers import recognise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")

__all__ = [
    "approximation",
    "bounds",
    "cost_contours",
    "cost_of_service",
    "cost_split",
    "stock_path",
    "sweep",
]

_UNITS = ("units", "money", "period")
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")  # Okabe and Ito's
_DASHES = ("-", "--", ":", "-.")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")
_SWEPT = {
    "demand_mean": "{0} per {2}",
    "demand_sd": "{0} in one {2}",
    "backorder_cost": "{1} per unit per {2}",
    "holding_cost": "{1} per unit per {2}",
    "order_cost": "{1} per order",
    "lead_time": "{2}",
    "correlation": "no unit",
}


def stock_path(
    source: Inventory | Simulation, *, ax: Axes | None = None, units: Sequence[str] = _UNITS
) -> Axes:
    """Stock over time, with r, C and each class's backorders below the axis.

    Give a simulation that kept its path, or an inventory to simulate under its optimal policy.
    """
    if not isinstance(source, Simulation):
        inv = _one(source)
        demand = "proportional" if inv.correlation else "independent"
        source = simulate(inv, solve(inv, "newton"), demand=demand, replications=2, keep_path=True)
    path, policy = source.path, source.model
    if path is None:
        raise InputError("The simulation kept no path: run it with keep_path=True.")
    ax = _axes(
        ax,
        "Stock, and backorders on their own scale",
        f"time ({units[2]})",
        f"stock; backorders below 0 ({units[0]})",
    )
    ax.step(path.time, path.position, where="post", color="0.6", lw=0.8, label="inventory position")
    ax.step(path.time, path.on_hand, where="post", color="black", lw=1.3, label="on hand")
    top = np.zeros(len(path.time))
    for i, waiting in enumerate(path.backorders.T):
        label = f"class {i + 1} backorders"
        ax.fill_between(path.time, top, top - waiting, step="post", label=label, **_fill(i))
        top = top - waiting
    for i, name in enumerate(("r", "C"), start=1):
        level = float(np.ravel(getattr(policy, name))[0])
        ax.axhline(level, lw=1.3, label=f"{name} = {_short(level)}", **_line(i))
    ax.margins(x=0)
    peak, depth = path.position.max(), -top.min()
    if 0 < depth < peak / 4:  # backorders are small beside the stock, so magnify them
        zoom = peak / 4 / depth
        stretch = (lambda y: np.where(y < 0, y * zoom, y), lambda y: np.where(y < 0, y / zoom, y))
        ticks = [y for y in ax.get_yticks() if 0 <= y <= peak]
        ax.set_yscale("function", functions=stretch)
        ax.set(yticks=[-float(f"{0.8 * depth:.1g}"), *ticks], ylim=(-1.15 * depth, 1.04 * peak))
    return _legend(ax, 3)


def cost_contours(inv: Inventory, *, ax: Axes | None = None, units: Sequence[str] = _UNITS) -> Axes:
    """The cost of a two-class item over r and C at the optimal Q, within r ≥ C ≥ 0."""
    inv = _one(inv)
    if inv.n_classes != 2:
        raise InputError(f"inv has {inv.n_classes} classes: contours over (r, C) need two.")
    best = solve(inv, "newton")
    reach = max(2.5 * inv.lead_time_sd, 0.15 * best.Q, best.C)
    low, high = max(best.r - reach, 0), best.r + reach
    r, share = np.meshgrid(np.linspace(low, high, 150), np.linspace(0, 1, 150))
    C = share * np.minimum(r, best.C + reach)  # a grid that follows the region's edge
    cost = evaluate(inv, Q=best.Q, r=r.ravel(), C=C.ravel()).cost.reshape(r.shape)

    title = f"Cost above the optimum, at Q = {_short(best.Q)}"
    ax = _axes(ax, title, f"reorder point r ({units[0]})", f"critical level C ({units[0]})")
    excess, levels = 100 * (cost / best.cost - 1), [0.1, 0.5, 1, 2, 5, 10, 20, 50, 100]
    lines = ax.contour(r, C, excess, levels=levels, colors=_COLOURS[0], linewidths=1)
    ax.clabel(lines, fmt="%g%%", fontsize=8)
    margin = 0.1 * reach
    edge, ceiling = np.array([low - margin * (low == 0), max(low, 0), high]), best.C + reach
    outside: dict[str, Any] = {"facecolor": "0.93", "edgecolor": "0.65", "hatch": "///", "lw": 0}
    ax.fill_between(edge, -margin, 0, label="outside r ≥ C ≥ 0", **outside)
    ax.fill_between(edge, np.maximum(edge, 0), max(ceiling, high), **outside)
    label = f"optimum: cost {_short(best.cost)} {units[1]} per {units[2]}"
    ax.plot(best.r, best.C, "*", color=_COLOURS[1], mec="black", ms=14, label=label)
    ax.set(xlim=(edge[0], high), ylim=(-margin, ceiling))
    return _legend(ax, 2)


def approximation(inv: Inventory, *, ax: Axes | None = None, units: Sequence[str] = _UNITS) -> Axes:
    """The atom B(Q, a) at the optimal Q, above outer approximations with more and more cells."""
    from .convex.atom import EDGES, cells

    inv = _one(inv)
    Q, demand = solve(inv, "newton").Q, Items.of(inv).demand.map(np.ravel)
    a = inv.lead_time_mean + (inv.lead_time_sd or 0.1 * Q) * np.linspace(-2, 3, 300)
    title = f"The atom and its outer approximations, at Q = {_short(Q)}"
    ax = _axes(
        ax, title, f"effective reorder point a ({units[0]})", f"backorders B(Q, a) ({units[0]})"
    )
    exact = demand.window(Q, a).backorders
    ax.plot(a, exact, color="0.75", lw=5, label="exact")
    for i, edges in enumerate((EDGES, np.array([0.5, 0.16, 0.02]), np.array([0.5]))):
        p, d = cells(demand, edges)
        below = Demand.of("normal", d, np.zeros(1)).window(Q, a[:, None]).backorders @ p[0]
        label = f"{p.size} cells" + " (the atom's own)" * (i == 0)
        ax.plot(a, below, label=label, **_line(i))
    if inv.lead_time_sd:
        ax.set(yscale="log", ylim=(exact[-1], 2 * exact[0]))
    return _legend(ax, 4)


def bounds(
    source: Inventory | Certificate, *, ax: Axes | None = None, units: Sequence[str] = _UNITS
) -> Axes:
    """The lower bound and the best exact cost closing in, round by round.

    Give the certificate of ``refine(problem, history=True)``, or an inventory to solve.
    """
    if not isinstance(source, Certificate):
        import cvxpy as cp

        from .convex.model import Model
        from .convex.refine import refine

        m = Model(_one(source))
        source = refine(cp.Problem(cp.Minimize(m.cost), m.constraints), history=True)
    if not source.history:
        raise InputError("The certificate has no history: call refine(problem, history=True).")
    low, high = np.array(source.history).T
    rounds = np.arange(1, len(low) + 1)
    ax = _axes(ax, "The bounds close", "round", f"objective ({units[1]} per {units[2]})")
    ax.plot(rounds, high, marker="o", label="best exact objective", **_line(0))
    ax.plot(rounds, low, marker="s", mfc="white", label="bound from the tangents", **_line(1))
    gaps = np.abs(high - low) / (abs(high[-1]) or 1)
    ax.set_xticks(
        rounds,
        [
            f"{i}\ngap {x:.0e}" if len(low) < 9 and x < np.inf else str(i)
            for i, x in zip(rounds, gaps, strict=True)
        ],
    )
    ax.ticklabel_format(axis="y", useOffset=False)
    return _legend(ax, 2)


def cost_split(inv: Inventory, *, ax: Axes | None = None, units: Sequence[str] = _UNITS) -> Axes:
    """The ordering, holding and shortage costs of rationing, round-up and separate stock."""
    found = compare(_one(inv), "newton")
    policies: list[Any] = [found.critical_level, found.round_up, found.separate_stock]
    names, left = ["critical level", "round-up", "separate stock"], np.zeros(3)
    ax = _axes(ax, "Where the cost goes", f"cost ({units[1]} per {units[2]})", "policy")
    for i, part in enumerate(CostParts._fields):
        widths = [policy.cost_parts[i] for policy in policies]
        bars = ax.barh(names, widths, left=left, height=0.6, label=part, **_fill(i))
        left = left + widths
    totals = [
        _short(p.cost) + (f" ({p.benefit:+.1f}%)" if i else "") for i, p in enumerate(policies)
    ]
    ax.bar_label(bars, totals, padding=4)
    ax.set(xlim=(0, 1.3 * left.max()), ylim=(2.5, -0.5))
    return _legend(ax, 3)


def sweep(
    inv: Inventory,
    field: str,
    values: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    units: Sequence[str] = _UNITS,
) -> Axes:
    """Q, r and C as one input varies, with the regimes marked.

    `field` is named as a file's column is: "order_cost", or "backorder_cost_2" for one class.
    """
    inv, key = _one(inv), recognise(field)
    if key is None or key.field not in _SWEPT or key.number > inv.n_classes:
        known = ", ".join(f"{x}_1" if x in CLASS_FIELDS else x for x in _SWEPT)
        raise InputError(f"field is {field!r}: choose an input of this item, such as {known}.")
    x = _range(inv, key.field, key.number) if values is None else as_numbers("values", values)
    if x.ndim != 1 or x.size < 2:
        raise InputError(f"values has shape {x.shape}: give a list of at least two.")
    x = varied = np.sort(x)
    if key.number:
        varied = np.tile(getattr(inv, key.field), (len(x), 1))
        varied[:, key.number - 1] = x
    best = solve(inv.replace(**{key.field: varied}), "newton")
    assert best.kkt is not None

    label = f"{key} ({_SWEPT[key.field].format(*units)})"
    ax = _axes(ax, "The optimal policy and its regimes", label, f"quantity ({units[0]})")
    for i, name in enumerate(("Q", "r", "C")):
        ax.plot(x, getattr(best, name), lw=2, label=name, **_line(i))
    logarithmic = x[0] > 0 and x[-1] > 30 * x[0]
    ax.set(xscale="log" if logarithmic else "linear", xlim=(x[0], x[-1]))
    # Where Q dwarfs r and C, let it leave the picture.
    ceiling = min(max(best.Q.max(), best.r.max()), 4 * best.r.max() or np.inf)
    ax.set_ylim(-0.03 * ceiling, 1.15 * max(ceiling, 1.5 * best.Q.min()))
    start = 0
    for shade, (regime, run) in enumerate(groupby(best.kkt.regime)):
        stop = start + len(list(run))
        left, right = x[start], x[min(stop, len(x) - 1)]
        ax.axvspan(left, right, color="0.9" if shade % 2 else "white", zorder=0)
        middle = np.sqrt(left * right) if logarithmic else (left + right) / 2
        narrow = stop - start < 0.14 * len(x)
        ax.text(
            middle, 0.98, regime, transform=ax.get_xaxis_transform(), ha="center", va="top",
            fontsize=9, rotation=90 * narrow, bbox={"fc": "white", "ec": "0.7", "pad": 2},
        )  # fmt: skip
        start = stop
    return _legend(ax, 3)


def cost_of_service(
    inv: Inventory, *, ax: Axes | None = None, units: Sequence[str] = _UNITS
) -> Axes:
    """The least cost of each fill rate for class 1, with rationing and without."""
    from .convex.model import Model

    inv = _one(inv)
    m, best = Model(inv), solve(inv, "newton")
    start = np.clip(1 - best.fill_rate[0], 1e-6, 0.2)
    misses = np.geomspace(min(4 * start, 0.2), start / 300, 13)
    others = [0] * (inv.n_classes - 1)
    ax = _axes(
        ax,
        "The price of service",
        "floor on the fill rate of class 1 (%)",
        f"cost ({units[1]} per {units[2]})",
    )
    for i, (label, extra) in enumerate(
        {"with rationing": [], "without (C = 0)": [m.C <= 0]}.items()
    ):
        costs = [m.solve([m.fill_rate_at_least([1 - x, *others]), *extra]).cost for x in misses]
        ax.plot(misses, costs, marker="os"[i], ms=4, label=label, **_line(i))
    ax.set(xscale="log", xlim=(1.2 * misses[0], misses[-1] / 1.2))
    ax.xaxis.set_major_formatter(lambda miss, _: f"{100 * (1 - miss):.10g}")
    return _legend(ax, 2)


def _range(inv: Inventory, field: str, number: int) -> Any:
    """A wide range of valid values around the present one."""
    if field == "correlation":
        return np.linspace(-1 / max(inv.n_classes - 1, 1), 1, 200)
    now = np.atleast_1d(getattr(inv, field))
    centre = now[max(number - 1, 0)] or now.max() or 1.0
    low, high = {"order_cost": (0.1, 1e5), "demand_sd": (0.05, 2), "lead_time": (0.1, 5)}.get(
        field, (0.02, 50)
    )
    low, high = low * centre, high * centre
    if field == "backorder_cost":  # the classes must stay in order
        low, high = np.clip(
            [low, high], now[number:].max(initial=0), now[: number - 1].min(initial=np.inf)
        )
    return np.geomspace(low, high, 200).clip(low, high) if low else np.linspace(0, high, 200)


def _one(inv: Inventory) -> Inventory:
    require_inventory(inv)
    if len(inv) != 1:
        raise InputError(f"inv holds {len(inv)} items: a picture shows one, such as inv[0].")
    return inv[0]


def _axes(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    ax = ax or _pyplot.subplots(figsize=(7, 4.2), layout="constrained")[1]
    ax.set_title(title)
    ax.set_xlabel(xlabel, parse_math=False)  # "US$" is not TeX
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _legend(ax: Axes, columns: int) -> Axes:
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, frameon=False, fontsize=9
    )
    return ax


def _line(i: int) -> dict[str, Any]:
    return {"color": _COLOURS[i % len(_COLOURS)], "linestyle": _DASHES[i % len(_DASHES)]}


def _fill(i: int) -> dict[str, Any]:
    colour, hatch = _COLOURS[i % len(_COLOURS)], _HATCHES[i % len(_HATCHES)]
    return {
        "facecolor": (colour, 0.35 if hatch else 1),
        "edgecolor": colour,
        "hatch": hatch,
        "lw": 0.6,
    }


def _short(x: float) -> str:
    return f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}"
