"""The paper's three tables and its headline, cell by cell."""

import csv
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import cvxration as cr

from .section import Section

BASELINES = ("round_up", "separate_stock")
COSTS = [(30, b2) for b2 in (5, 10, 15, 20, 25)] + [(b1, 5) for b1 in (10, 15, 20, 25, 35)]
# The cells that do not reproduce. Any other set fails the check.
TABLE_2_SLIPS = {("separate_stock", 0.2, 0.6, h, 25, 100, 100) for h in (0.25, 0.75, 1.25)}
TABLE_1_SLIPS = {
    (baseline, b1, b2, 100, statistic)
    for baseline, statistic in (("round_up", "max"), ("separate_stock", "average"))
    for b1, b2 in COSTS
}


def printed(number):
    """A table's rows: a label, then numbers."""
    with open(Path(__file__).parent / "data" / f"table{number}.csv") as file:
        return [(label, *map(float, rest)) for label, *rest in list(csv.reader(file))[1:]]


def run(quick):
    section, grid = Section("The paper's tables"), cr.examples.paper_grid()
    found = cr.compare(grid, "newton" if quick else "checked")
    benefit = {name: getattr(found, name).benefit for name in BASELINES}
    means = [benefit[name].mean() for name in BASELINES]
    section.say(
        f"""Over all {len(grid):,} instances the mean benefit is {means[0]:.2f}% against round-up
        and {means[1]:.2f}% against separate stock. The paper prints 5.9% and 33.5%."""
    )
    section.check(np.allclose(means, [5.9, 33.5], atol=0.05, rtol=0), "the headline reproduces")
    table_2(section, grid, benefit)
    table_1(section, grid, benefit)
    table_3(section)
    return section


def table_2(section, grid, benefit):
    cv = grid.demand_sd / grid.demand_mean
    inputs = np.column_stack(
        [grid.backorder_cost, cv, grid.holding_cost, grid.demand_mean, grid.order_cost]
    )
    cells = {row[:-1]: row[-1] for row in printed(2)}
    ours = {
        key: benefit[key[0]][np.isclose(inputs, [30, 5, *key[1:]]).all(axis=1)].item()
        for key in cells
    }
    slips = [key for key in cells if abs(ours[key] - cells[key]) > 0.01]
    section.say(
        f"""**Table 2:** {len(cells) - len(slips)} of {len(cells)} cells agree within 0.01. The
        others are separate-stock cells with CV = (0.2, 0.6), μ = (25, 100) and S = 100. Each
        repeats the round-up cell of the same instance."""
    )
    twins = {key: cells["round_up", *key[1:]] for key in slips}
    rows = [(key[3], f"{cells[key]:.2f}", f"{ours[key]:.2f}", f"{twins[key]:.2f}") for key in slips]
    section.table(("h", "printed", "ours", "printed for round-up"), rows)
    section.check(set(slips) == TABLE_2_SLIPS, "exactly the known cells of Table 2 differ")
    section.check(all(cells[key] == twins[key] for key in slips), "they repeat the round-up cells")


def table_1(section, grid, benefit):
    cells, ours = {}, {}
    for baseline, b1, b2, S, *values in printed(1):
        chosen = benefit[baseline][
            (grid.backorder_cost == [b1, b2]).all(axis=1) & (grid.order_cost == S)
        ]
        for name, value, own in zip(
            ("average", "max"), values, (chosen.mean(), chosen.max()), strict=True
        ):
            cells[baseline, b1, b2, S, name], ours[baseline, b1, b2, S, name] = value, own
    slips = {key for key in cells if abs(ours[key] - cells[key]) > 0.01}
    section.check(slips == TABLE_1_SLIPS, "exactly the known cells of Table 1 differ")

    # Table 2 holds the very instances behind Table 1's first rows.
    largest = max(row[-1] for row in printed(2) if row[0] == "round_up" and row[-2] == 100)
    slipped = np.isclose(grid.demand_sd, [5, 60]).all(axis=1)  # Table 2's three cells, for every b
    mixed = np.where(slipped, benefit["round_up"], benefit["separate_stock"])
    redone = [
        mixed[(grid.backorder_cost == b).all(axis=1) & (grid.order_cost == 100)].mean()
        for b in COSTS
    ]
    theirs = [cells["separate_stock", *b, 100, "average"] for b in COSTS]
    section.say(
        f"""**Table 1:** {len(cells) - len(slips)} of {len(cells)} cells agree within 0.01. The
        others are two columns at S = 100. The round-up maximum for b = (30, 5) contradicts the
        paper's own Table 2, whose largest entry is {largest:.2f}; the averages of the same
        instances agree. The separate-stock averages all reproduce once Table 2's slip is made for
        every b."""
    )
    section.check(
        abs(largest - ours["round_up", 30, 5, 100, "max"]) <= 0.01, "Table 2 has our maximum"
    )
    section.check(np.allclose(redone, theirs, atol=0.01, rtol=0), "the slip explains the averages")
    columns = ("round_up", "max"), ("separate_stock", "average")
    rows = [
        (
            f"{b1}, {b2}",
            *(f"{x[kind, b1, b2, 100, name]:.2f}" for kind, name in columns for x in (cells, ours)),
        )
        for b1, b2 in COSTS
    ]
    header = (
        "round-up max, printed",
        "ours",
        "separate-stock average, printed",
        "ours",
        "ours with the slip",
    )
    section.table(("b", *header), [(*row, f"{x:.2f}") for row, x in zip(rows, redone, strict=True)])


def table_3(section):
    fruit, rows = cr.examples.fruit(), printed(3)

    def figures(cv):
        found = cr.compare(fruit.replace(demand_sd=fruit.demand_mean * [cv, 0.12]), "brent")
        return np.array([[(p := getattr(found, name)).cost, *p.cost_parts] for name, *_ in rows])

    theirs, ours = np.array([row[1:] for row in rows]), figures(0.28)
    cv = brentq(lambda x: (figures(x) - theirs)[:, 0].sum(), 0.27, 0.29)
    low, high = np.sort([figures(0.275), figures(0.285)], axis=0) + np.reshape(
        [-0.05, 0.05], (2, 1, 1)
    )
    outside = np.argwhere((theirs < low) | (theirs > high)).tolist()
    section.say(
        f"""**Table 3**, as printed / ours. The paper gives CV₁ as 0.28. At {cv:.4f}, which rounds
        to that, the totals agree within {np.abs(figures(cv) - theirs)[:, 0].max():.2f}. The first
        row's printed parts add up to {theirs[0, 1:].sum():.1f}, not to its total. Its holding cost
        is the one cell that no CV₁ from 0.275 to 0.285 explains;
        {theirs[0, 0] - theirs[0, 1::2].sum():.1f} would make the row add up."""
    )
    section.table(
        ("policy", "cost", "ordering", "holding", "shortage"),
        [
            (row[0], *(f"{a:.1f} / {b:.1f}" for a, b in zip(row[1:], x, strict=True)))
            for row, x in zip(rows, ours, strict=True)
        ],
    )
    section.check(outside == [[0, 2]], f"only that cell of Table 3 is unexplained, not {outside}")
    section.check(0.275 <= cv < 0.285, "Table 3's totals fit a CV₁ that rounds to 0.28")
