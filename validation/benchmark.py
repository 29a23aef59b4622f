"""``python -m validation.benchmark``: time everything in one run, and rewrite docs/performance.md.

A missed target is reported, but only a wrong answer makes the run fail.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import cvxpy as cp
import numpy as np
from stockpyl.rq import r_q_loss_function_approximation

import cvxration as cr
from cvxration.inventory import pooled_sd
from cvxration.results import class_columns
from cvxration.simulation.plan import plan
from cvxration.tables import output

from . import baselines, ipopt
from .instances import catalogue
from .section import markdown_table

ROOT = Path(__file__).parent.parent
PEAK = "; print(next(x for x in open('/proc/self/status') if 'VmHWM' in x).split()[1])"


def timed(work, repeats=3):
    """The best of a few times, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_a_process(code):
    """The wall time and the peak memory, in GB, of a fresh Python. Needs Linux."""
    command = [sys.executable, "-c", code + PEAK]
    seconds, printed = timed(lambda: subprocess.check_output(command, cwd=ROOT), 1)
    return seconds, int(printed) * 1024 / 1e9


def shown(seconds):
    unit, scale = next(
        x for x in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= x[1] or x[0] == "µs"
    )
    return f"{seconds / scale:.3g} {unit}"


def against(task, ours, peer, theirs, target):
    ratio = theirs / ours
    return (
        task,
        shown(ours),
        f"{ratio:.1f}× as fast as {peer} ({shown(theirs)})",
        f"{target:g}×",
        ratio >= target,
    )


def growth(task, large, small, factor):
    return (
        task,
        shown(large),
        f"{large / small:.1f}× the time for {factor}× the items",
        "linear, +25%",
        large < 1.25 * factor * small,
    )


def memory(task, gigabytes, limit):
    return f"{task}, peak memory", f"{gigabytes:.2f} GB", "", f"{limit} GB", gigabytes < limit


def about(task, seconds, target):
    return task, shown(seconds), "", shown(target), seconds <= target


def one_item():
    inv = cr.examples.fruit()
    pooled = inv.holding_cost, inv.backorder_cost[0], inv.order_cost, inv.demand_mean.sum()
    theirs, _ = timed(
        lambda: r_q_loss_function_approximation(*pooled, pooled_sd(inv), inv.lead_time), 30
    )
    yield against(
        "Brent, the fruit case",
        timed(lambda: cr.solve(inv, "brent"), 30)[0],
        "stockpyl on the pooled item",
        theirs,
        2,
    )
    yield about("checked, the fruit case", timed(lambda: cr.solve(inv), 10)[0], 0.15)
    grid = cr.examples.paper_grid()
    once, _ = timed(lambda: cr.solve(grid), 1)
    yield about("checked, the paper's 1,350 instances", once, 10)
    longer = grid[np.arange(4 * len(grid)) % len(grid)]
    yield growth("checked, 5,400 items", timed(lambda: cr.solve(longer), 1)[0], once, 4)


def newton():
    inv = catalogue(100_000)
    ours, sol = timed(lambda: cr.solve(inv, "newton"), 7)
    few, mu = inv[:2000], inv.demand_mean[:2000].sum(axis=1)
    fields = (
        mu,
        few.lead_time_mean,
        few.lead_time_sd,
        few.demand_mean / mu[:, None],
        few.backorder_cost,
        few.holding_cost,
        few.order_cost,
    )
    rows = list(zip(*(x.tolist() for x in fields), strict=True))
    theirs, Q = timed(lambda: [baselines.nested_brentq(*row) for row in rows])
    np.testing.assert_allclose(sol.Q[:2000], Q, rtol=1e-8)
    yield against(
        "Newton, per item of 100,000", ours / 1e5, "plain nested `brentq`", theirs / 2000, 200
    )
    gamma = catalogue(100_000, distribution="gamma")
    yield (
        "the same with gamma demand",
        shown(timed(lambda: cr.solve(gamma, "newton"))[0] / 1e5),
        "",
        "",
        None,
    )
    million = catalogue(1_000_000)
    yield growth("Newton, 1,000,000 items", timed(lambda: cr.solve(million, "newton"))[0], ours, 10)
    code = "from validation.instances import *; cr.solve(catalogue(10**6), 'newton')"
    yield memory("Newton, 1,000,000 items", in_a_process(code)[1], 1)


def capped(inv, cap):
    m = cr.Model(inv)
    return m.solve([cp.sum(m.order_rate) <= cap]).objective


def shared_cap():
    for count, target in ((1000, 1), (10_000, 1.5)):
        inv = catalogue(count)
        cap = 0.6 * cr.solve(inv, "newton").order_rate.sum()
        ours, cost = timed(lambda inv=inv, cap=cap: capped(inv, cap), 5)
        theirs, peer_cost = timed(lambda inv=inv, cap=cap: ipopt.solve(inv, cap), 5)
        np.testing.assert_allclose(cost, peer_cost, rtol=1e-6)
        yield against(
            f"{count:,} items under a cap on orders", ours, "CasADi with IPOPT", theirs, target
        )
    code = f"from validation.benchmark import *; capped(catalogue({count}), {cap})"
    yield memory("10,000 items under the cap", in_a_process(code)[1], 2)


def simulation():
    inv = cr.examples.base_case()
    sol, (source, horizon, warm_up) = cr.solve(inv), plan(inv, "independent", None, None, None)
    ours, found = timed(lambda: cr.simulate(inv, sol))
    theirs, costs = timed(
        lambda: [
            baselines.simpy_cost(inv, sol, source.step, warm_up, horizon, seed)
            for seed in range(32)
        ],
        1,
    )
    half = found.cost.ci[1] - found.cost.mean
    np.testing.assert_allclose(np.mean(costs), found.cost.mean, atol=2.5 * half, rtol=0)
    task = f"simulating the base case to ±{100 * half / found.cost.mean:.2f}% on cost"
    yield task, shown(ours), "", "±0.5% in 2 s", ours < 2 and half < 0.005 * found.cost.mean
    yield against("the same run", ours, "SimPy", theirs, 20)
    code = "import cvxration as cr; i = cr.examples.base_case(); "
    code += "cr.simulate(i, cr.solve(i, 'newton'), replications=2, horizon={})"
    short, long = (in_a_process(code.format(x))[1] for x in (1e4, 1e6))
    yield (
        "a 100× longer horizon, peak memory",
        f"{long:.2f} GB",
        f"{long / short:.2f}× as much",
        "no growth",
        long < 1.05 * short,
    )


def files():
    results = []
    with tempfile.TemporaryDirectory() as folder:
        source, target = os.path.join(folder, "in.csv"), os.path.join(folder, "out.csv")
        for count in (100_000, 1_000_000):
            inv, columns = catalogue(count), {"name": [f"item {i}" for i in range(count)]}
            for field in ("demand_mean", "demand_sd", "backorder_cost"):
                columns |= class_columns(field, getattr(inv, field).round(4))
            columns |= {
                x: getattr(inv, x).round(4) for x in ("holding_cost", "order_cost", "lead_time")
            }
            with open(source, "wb") as file:
                output.write(columns, "csv", file)
            words = ["solve", source, "--method", "newton", "--output", target]
            results.append(
                in_a_process(f"from cvxration.cli import main; assert main({words}) == 0")
            )
    yield about("100,000 rows, CSV to CSV, start-up included", results[0][0], 5)
    yield growth("1,000,000 rows", results[1][0], results[0][0], 10)
    yield memory("1,000,000 rows", results[1][1], 2)


def main():
    rows = []
    for part in (one_item, newton, shared_cap, simulation, files):
        for *cells, met in part():
            rows.append([*cells, "" if met is None else "met" if met else "**missed**"])
            print(*rows[-1], sep=" | ", flush=True)
    chip = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(
        f"{x} {version(x)}" for x in ("numpy", "scipy", "cvxpy", "clarabel", "casadi")
    )
    machine = (
        f"Measured on {os.cpu_count()} cores of {chip[1] if chip else platform.machine()}, "
        f"with Python {platform.python_version()}, {packages}."
    )
    table = markdown_table(("task", "ours", "comparison", "target", ""), rows)
    page, mark = ROOT / "docs" / "performance.md", "<!-- benchmark -->"
    before, _, after = page.read_text(encoding="utf-8").split(mark)
    page.write_text(f"{before}{mark}\n{machine}\n\n{table}\n{mark}{after}", encoding="utf-8")


if __name__ == "__main__":
    main()
