"""The shared order cap in CasADi, for IPOPT: exact derivatives and scaled variables."""

import casadi as ca
import numpy as np


def solve(inv, cap):
    """The least total cost of normal two-class items that place at most `cap` orders."""
    N, mu = len(inv), inv.demand_mean.sum(axis=1)
    k, m, s = inv.demand_mean / mu[:, None], inv.lead_time_mean, inv.lead_time_sd
    h, S, b = inv.holding_cost, inv.order_cost, inv.backorder_cost
    eoq = np.sqrt(2 * S * mu / h)

    def H(z):
        above = (1 - ca.erf(z / np.sqrt(2))) / 2
        return ((z * z + 1) * above - z * ca.exp(-z * z / 2) / np.sqrt(2 * np.pi)) / 2

    q, z1, z2 = (ca.MX.sym(name, N) for name in ("q", "z1", "z2"))
    Q = q * eoq
    cost = (S * mu) / Q + Q * (h / 2)
    for i, z in enumerate((z1, z2)):
        backorders = (H(z) - H(z + Q / s)) / Q * (k[:, i] * s * s)
        cost += z * (h * k[:, i] * s) + backorders * (b[:, i] + h)
    scale = (h * eoq).mean()
    problem = {
        "x": ca.vertcat(q, z1, z2),
        "f": ca.sum1(cost) / scale,
        "g": ca.vertcat(ca.sum1(mu / Q) * (N / cap), z1 - z2),
    }
    options = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
    solver = ca.nlpsol("cap", "ipopt", problem, options)
    found = solver(
        x0=np.r_[np.ones(N), np.ones(N), np.zeros(N)],
        lbx=np.r_[np.full(N, 1e-3), -m / s, -m / s],
        lbg=np.r_[-np.inf, np.zeros(N)],
        ubg=np.r_[N, np.full(N, np.inf)],
    )
    if not solver.stats()["success"]:
        raise RuntimeError(f"IPOPT failed: {solver.stats()['return_status']}")
    return float(found["f"]) * scale
