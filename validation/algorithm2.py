"""The paper's Algorithm 2 as printed, on the peer's formulas, and where it goes wrong."""

import numpy as np
from scipy.optimize import brentq

import cvxration as cr

from . import peer
from .section import Section


def algorithm_2(inv):
    """(Q, r, C) of one normal two-class item. The comments give the paper's line numbers."""
    mu, h, b = inv.demand_mean.sum(), inv.holding_cost, inv.backorder_cost
    k, S, m, s = inv.demand_mean / mu, inv.order_cost, inv.lead_time_mean, inv.lead_time_sd

    def ends(Q, a):
        return peer.losses(a, m, s, "normal"), peer.losses(a + Q, m, s, "normal")

    def point(Q, i):  # (5.5), (5.6)
        def miss(a):
            near, far = ends(Q, a)
            return 1 - (near[0] - far[0]) / Q - b[i] / (b[i] + h)

        return brentq(miss, m - Q - 10 * s, m + 10 * s, xtol=1e-12)

    def slope(Q, a):  # (5.4)
        near, far = ends(Q, a)
        return h / 2 - S * mu / Q**2 - (b + h) * k @ (near[1] - far[1] - Q * far[0]) / Q**2

    def cost(Q, a):  # (3.18)
        near, far = ends(Q, a)
        return S * mu / Q + h * (Q / 2 + k @ a - m) + (b + h) * k @ (near[1] - far[1]) / Q

    eoq = Q = np.sqrt(2 * mu * S / h)  # 1
    previous = np.inf
    for _ in range(10_000):
        a = np.array([point(Q, 0), point(Q, 1)])  # 2, 3
        r, C = k @ a, k @ a - a[1]  # 4
        if 0 < r <= C:  # 7, 8
            a[1] = 0
        elif not r > C > 0:  # 10, 11
            a[:] = 0
        Q = brentq(slope, 0.99 * eoq, 1e3 * (eoq + m), args=(a,), xtol=1e-12)  # 6, 9, 12
        if previous - cost(Q, a) <= 1e-12:  # 14
            return Q, k @ a, k @ a - a[1]
        previous = cost(Q, a)
    raise RuntimeError("Algorithm 2 did not stop.")


def excess(inv):
    """What the printed rule costs above the optimum, in per cent."""
    Q, r, C = np.array([algorithm_2(item) for item in inv]).T
    return 100 * (cr.evaluate(inv, Q=Q, r=r, C=C).cost / cr.solve(inv, "brent").cost - 1)


def run(quick):
    section = Section("Algorithm 2, as printed")
    grid = cr.examples.paper_grid()[:: 27 if quick else 1]
    worst, binding = np.abs(excess(grid)).max() / 100, cr.solve(grid, "newton").kkt.binding.any()
    section.say(
        f"""On {len(grid):,} grid instances its cost agrees with ours to {worst:.0e}, and no
        constraint binds. Off the grid it gives up rationing too early. Below is its excess cost in
        per cent for the base case with b₁ = 30 and h = 1.25. A dot means that it is right."""
    )
    section.check(worst < 1e-9 and not binding, "Algorithm 2 agrees on the grid")

    order_costs, base = [100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6], cr.examples.base_case()
    rows, found = [], {}
    for b2 in (0.1, 0.3, 1, 3, 10):
        inv = base.replace(backorder_cost=[30, b2], holding_cost=1.25, order_cost=order_costs)
        found[b2] = excess(inv)
        rows.append((b2, *(f"{x:.1f}" if x > 1e-6 else "·" for x in found[b2])))
        wrong = cr.solve(inv, "brent").kkt.regime[found[b2] > 1e-6]
        section.check(set(wrong) <= {"r = C > 0"}, f"for b₂ = {b2} it errs only where r = C > 0")
        section.check(found[b2].min() > -1e-9, f"for b₂ = {b2} it never beats our answer")
    section.table(("b₂ \\ S", *(f"{S:,.0f}" for S in order_costs)), rows)
    section.check(abs(found[1][4] - 30.04) < 0.01, "it costs 30% too much at b₂ = 1, S = 10,000")
    return section
