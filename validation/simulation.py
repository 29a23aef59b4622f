"""How far the model is from the simulated system, and what that costs."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np

import cvxration as cr
from cvxration.simulation.clearing import StockPoint
from cvxration.simulation.plan import plan
from cvxration.simulation.streams import Events

from .section import Section


def spread():
    """45 instances: every pair of CVs, holding cost and pair of means, with S and b in rotation."""
    shapes = np.arange(45)
    return cr.examples.paper_grid()[
        135 * (shapes * 7 % 10) + 3 * shapes + (shapes + shapes // 3) % 3
    ]


def search(inv, start, replications):
    """The best policy by simulation: fit a quadratic to 15 nearby policies, move, and refit."""
    k, sd = inv.demand_mean / inv.demand_mean.sum(), inv.lead_time_sd
    design = np.vstack(
        [np.zeros(3), 1.3 * np.eye(3), -1.3 * np.eye(3), list(product((-1, 1), repeat=3))]
    )
    pairs = list(combinations_with_replacement(range(3), 2))

    def terms(x):
        return np.column_stack([np.ones(len(x)), x, *(x[:, i] * x[:, j] for i, j in pairs)])

    def policies(x):
        Q, shift = start.Q * np.exp(0.25 * x[..., 0]), sd * x[..., 1:]
        r = start.r + shift @ k
        return cr.evaluate(inv, Q=Q, r=r, C=np.clip(start.C + shift @ k - shift[..., 1], 0, r))

    centre = np.zeros(3)
    box = np.array(list(product(np.linspace(-1.3, 1.3, 41), repeat=3)))
    for seed, radius in ((1, 0.35), (2, 0.2)):
        found = cr.simulate(
            inv, policies(centre + radius * design), seed=seed, replications=replications
        )
        fit = np.linalg.lstsq(terms(design), found.cost.mean)[0]
        centre = centre + radius * box[np.argmin(terms(box) @ fit)]
    return policies(centre)


def study(inv, replications):
    """One instance's figures. The search has its own seeds, so its gain is measured afresh."""
    found = cr.compare(inv, "brent")
    best = found.critical_level
    simulated = partial(cr.simulate, inv, seed=0, replications=replications)
    real = simulated(best)
    gamma = cr.evaluate(inv.replace(distribution="gamma"), Q=best.Q, r=best.r, C=best.C)
    figures = {}
    for name, model in (("normal", best), ("gamma", gamma)):
        figures[name, "cost"] = real.cost.mean / model.cost
        figures[name, "class-1 backorders"], figures[name, "class-2 backorders"] = (
            real.backorders.mean / model.backorders
        )

    def dearer(policy, than, **options):
        """In per cent, with the half-width of its paired 95% interval."""
        difference = 100 * (
            simulated(policy, **options).cost.samples / than.cost.mean
            - than.cost.samples / than.cost.mean
        )
        return difference.mean(), 2 * difference.std(ddof=1) / np.sqrt(replications)

    # Each class is charged its own b here. The paper's baseline charges b₁ to all.
    figures["round-up"] = dearer(cr.evaluate(inv, Q=found.round_up.Q, r=found.round_up.r), real)
    rival = cr.solve(inv.replace(distribution="gamma"), "brent")
    finalists = search(inv, rival, replications // 4), rival, best
    searched = simulated(min(finalists, key=lambda policy: simulated(policy, seed=3).cost.mean))
    figures["normal policy"] = dearer(best, searched)
    figures["gamma policy"] = dearer(rival, searched)
    figures["priority"] = dearer(best, real, clearing="priority")
    return figures


def step_bias(inv, clearing, replications):
    """The default step's bias in cost and backorders, in half-widths of a default run's interval.

    Each path is made on a grid four times as fine and then merged, so both runs see the same
    demand. The bias is linear in the step, so it is 4/3 of their difference.
    """
    sol = cr.solve(inv, "brent")
    source, horizon, _ = plan(inv, "independent", None, None, None)
    fine, differences = source.step / 4, []
    for seed in range(replications):
        options = {"replications": 2, "warm_up": 0, "horizon": horizon, "keep_path": horizon}
        path = cr.simulate(inv, sol, seed=seed, step=fine, clearing=clearing, **options).path
        count = len(path.time) // 4 * 4
        demand = path.demand[:count].reshape(-1, 4, 2).sum(axis=1).T
        merged = Events(None, demand, None, path.delivered[:count].reshape(-1, 4).sum(axis=1))
        stock = StockPoint(sol.critical_levels, path.on_hand[0] + path.demand[0].sum(), clearing)
        differences.append(
            stock.advance(merged).backorders.mean(axis=1) - path.backorders[3:count:4].mean(axis=0)
        )
    bias = 4 / 3 * np.mean(differences, axis=0)
    default = cr.simulate(inv, sol, clearing=clearing)
    widths = np.diff(np.r_[[default.cost.ci], np.transpose(default.backorders.ci)]).ravel() / 2
    return np.abs([(inv.backorder_cost + inv.holding_cost) @ bias, *bias]) / widths


def run(quick):
    section = Section("The model against simulation")
    inv, replications = (spread()[::22], 16) if quick else (spread(), 64)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(study, replications=replications), inv))
        cases = list(
            product(inv[:: 3 if quick else 4], ("threshold", "priority"), [2 if quick else 8])
        )
        bias = np.max(list(pool.map(step_bias, *zip(*cases, strict=True))))
    column = {key: np.array([found[key] for found in results]) for key in results[0]}

    def summary(values, form):
        return [format(x, form) for x in np.percentile(values, [0, 50, 100])]

    section.say(
        f"""{len(inv)} of the paper's instances, under the normal model's optimal policy, with
        independent gamma streams, threshold clearing and {replications} replications. Simulated
        figure over the model's:"""
    )
    rows = [
        (*key, *summary(values, ".3f")) for key, values in column.items() if isinstance(key, tuple)
    ]
    section.table(("model", "figure", "least", "median", "greatest"), rows)
    section.say(
        """Differences in simulated cost, in per cent, on common random numbers. The searched
        policy is the best of the two models' policies and the minimum of two successive quadratic
        fits to simulated costs. It is scored on a fresh seed. Round-up is charged each class's own
        backorder cost, so it fares better than in the paper's tables."""
    )
    labels = {
        "round-up": "round-up over rationing",
        "normal policy": "the normal model's policy over the searched one",
        "gamma policy": "the gamma model's policy over the searched one",
        "priority": "priority over threshold clearing",
    }
    rows = []
    for key, label in labels.items():
        mean, half = column[key].T
        counts = (mean > half + 1e-9).sum(), (mean < -half - 1e-9).sum()
        rows.append((label, *summary(mean, "z.2f"), *counts))
    section.table(
        ("difference", "least", "median", "greatest", "clearly above 0", "clearly below"), rows
    )
    section.say(
        f"""The default time step's bias in cost and backorders is at most {bias:.2f} of the
        default interval's half-width, on {len(cases)} pairs of instance and clearing rule. It is
        measured on paths four times as fine."""
    )
    section.check(bias < 1, "the step's bias is below the interval")
    section.check(
        np.abs(column["gamma", "cost"] - 1).max() < 0.15, "the gamma model's cost is within 15%"
    )
    section.check(
        np.median(column["normal", "class-1 backorders"]) > 1, "the model flatters class 1"
    )
    mean, half = column["normal policy"].T
    section.check(
        (mean > -3 * half - 0.05).all(), "the search finds a policy as good as the model's"
    )
    return section
