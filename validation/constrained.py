"""Random constrained problems, solved by `Model` and by SciPy's SLSQP on the peer's formulas."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize

import cvxration as cr

from . import peer
from .instances import log_uniform, quiet_inventory

# Each kind of cap, written so that it serves CVXPY expressions and NumPy arrays alike.
CAPS = {
    "largest lot": lambda f, w: f.Q,
    "critical level": lambda f, w: f.C,
    "class-1 backorders": lambda f, w: f.backorders[:, 0],
    "mean stock": lambda f, w: f.on_hand,
    "budget": lambda f, w: w @ f.on_hand,
    "space": lambda f, w: w @ (f.r + f.Q),
    "orders": lambda f, w: f.order_rate.sum(),
    "total backorders": lambda f, w: f.backorders.sum(),
    "smallest lot": lambda f, w: -f.Q,
}


def random_problem(seed):
    """An inventory, and limits read off a policy far from its optimum, so that they can be met."""
    rng = np.random.default_rng(seed)
    N, n = rng.integers(1, 4, 2)
    mean = log_uniform(rng, 10, 300, (N, n))
    h = log_uniform(rng, 0.1, 3, N)
    inv = quiet_inventory(
        demand_mean=mean,
        demand_sd=mean * rng.uniform(0.15, 0.8, (N, n)),
        backorder_cost=h[:, None] * -np.sort(-log_uniform(rng, 2, 100, (N, n))),
        holding_cost=h,
        order_cost=log_uniform(rng, 20, 1000, N),
        lead_time=rng.uniform(2, 8, N),
        distribution=rng.choice(["normal", "gamma"]),
    )
    # The classical rules: the EOQ, and a safety stock that falls down the classes.
    eoq = np.sqrt(2 * inv.order_cost * mean.sum(axis=1) / h)
    Q = eoq * rng.choice([0.1, 0.3, 0.7, 1.5, 4], N)
    z = -np.sort(-rng.uniform(-1, 2.5, (N, n)))
    a = np.maximum(inv.lead_time_mean[:, None] + z * inv.lead_time_sd[:, None], 0)
    reference = SimpleNamespace(**peer.figures(inv, Q, a))
    weights = rng.uniform(0.5, 5, N)
    kinds = [kind for kind in CAPS if n > 1 or kind != "critical level"]
    limits = {}
    for kind in rng.choice(kinds, rng.integers(1, 4), replace=False):
        value = CAPS[kind](reference, weights)
        limits[str(kind)] = value + np.abs(value) * rng.uniform(0.01, 0.05)
    floors = 1 - (1 - reference.fill_rate) * 1.05
    floors = floors * (floors >= 0.8) * (rng.random() < 0.35)
    return SimpleNamespace(inv=inv, limits=limits, weights=weights, floors=floors, Q=Q, a=a)


def by_model(problem):
    m = cr.Model(problem.inv)
    caps = [CAPS[kind](m, problem.weights) <= limit for kind, limit in problem.limits.items()]
    return m.solve([*caps, m.fill_rate_at_least(problem.floors)])


def slacks(problem, f):
    """Every constraint's slack, relative to its limit."""
    caps = [
        (limit - CAPS[kind](f, problem.weights)) / np.abs(limit)
        for kind, limit in problem.limits.items()
    ]
    floors = ((f.fill_rate - problem.floors) / (1 - problem.floors))[problem.floors > 0]
    return np.concatenate([*map(np.ravel, caps), floors])


def by_slsqp(problem):
    """Start from the reference policy, which owes nothing to the package's answer."""
    inv, (N, n) = problem.inv, problem.a.shape
    sd = inv.lead_time_sd[:, None]

    def points(x):
        return problem.a + sd * x[N:].reshape(N, n)

    def at(x):
        return SimpleNamespace(**peer.figures(inv, problem.Q * np.exp(x[:N]), points(x)))

    def constraints(x):
        order = -np.diff(points(x), append=0) / sd
        return np.concatenate([slacks(problem, at(x)), order.ravel()])

    def jacobian(function):
        def fourth_order(x):
            def across(d):
                return function(x + d) - function(x - d)

            steps = 1e-3 * np.eye(len(x))
            return np.array([(8 * across(d) - across(2 * d)) / 12e-3 for d in steps]).T

        return fourth_order

    x = np.zeros(N + N * n)
    for _ in range(3):  # a restart clears SLSQP's stale Hessian and rescales the objective
        scale = at(x).cost.sum() / 100

        def objective(x, scale=scale):
            return at(x).cost.sum() / scale

        x = minimize(
            objective,
            x,
            jac=jacobian(objective),
            method="SLSQP",
            bounds=[(-6, 6)] * N + [(None, None)] * (N * n),
            constraints={"type": "ineq", "fun": constraints, "jac": jacobian(constraints)},
            options={"ftol": 1e-14, "maxiter": 200},
        ).x
    return at(x)


def disagreement(seed):
    """How far the two answers are apart, and how far the constraints moved the policy."""
    problem = random_problem(seed)
    ours, theirs = by_model(problem), by_slsqp(problem)
    free = cr.solve(problem.inv, "newton")
    size = ours.r + problem.inv.lead_time_sd
    apart = [(ours.Q - theirs.Q) / ours.Q, (ours.r - theirs.r) / size, (ours.C - theirs.C) / size]
    return {
        "cost": abs(ours.objective / theirs.cost.sum() - 1),
        "policy": np.abs(apart).max(),
        "violation": max(0, -slacks(problem, ours).min()),
        "gap": ours.certificate.gap,
        "bound above peer": max(0, ours.certificate.lower_bound / theirs.cost.sum() - 1),
        "Q ratio": (ours.Q / free.Q).min(),
        "stock ratio": (ours.on_hand / free.on_hand).min(),
        "binds": ours.method == "convex",
    }
