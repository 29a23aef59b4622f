"""Solve a program exactly: Newton steps to find the optimum, then tangents to certify it.

Each round replaces the atoms by their tangents at the last point, and adds their Hessians,
weighted by their multipliers, to the objective. That is Newton's method on the Lagrangian,
and it doubles the correct digits. Far from the optimum two things keep it safe. Tangents of
earlier rounds stay in force, so at worst this is a cutting-plane method, which always
converges. And a damping term, which fades with the steps, stands in where a Hessian vanishes.

The search ends when the step is negligible and the user's constraints hold under the exact
formulas. A model with tangents alone, placed around the answer, then gives the lower bound.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..piecewise import Array
from .backends import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solvers
from .program import Centre, Planes, Program
from .scaling import scales, times_rows
from .subproblem import FAR, Curvature, Step, solve_model

_MAX_ROUNDS = 400
_REMEMBERED_ROUNDS = 40
_STEP_TOLERANCE = 1e-6  # the error that such a step leaves is about its square
_NEGLIGIBLE = 1e-40  # backorders or stock below this many standard deviations count as zero

#: Stores a step in the user's variables. Returns the exact objective, or None if it is infeasible.
Judge = Callable[[Step], float | None]


class Infeasible(Exception):
    """No point is feasible. `planes` are the tangents that show it."""

    def __init__(self, planes: Planes) -> None:
        self.planes = planes


class Stalled(Exception):
    """The search found no optimum. The message says what it saw."""


class Point(NamedTuple):
    """An iterate, and the expansion of the atoms at it."""

    step: Step
    centre: Centre
    objective: float


def start(program: Program) -> tuple[Array, Centre]:
    """Start from x = 0, as a `Model` intends, unless that leaves some Q at or below zero."""
    x = np.zeros(len(program.c))
    Q, a = program.arguments(x)
    wanted_Q, wanted_a = np.ones(len(Q)), a.copy()
    lost = np.zeros(len(Q), dtype=bool)
    for part, curve in program.curves:
        if (typical := curve.typical()) is not None:
            wanted_Q[part], wanted_a[part] = typical
            lost[part] = Q[part] <= 0
    if lost.any():
        rows = sparse.vstack([times_rows(lost / wanted_Q, m) for m in (program.Q, program.a)])
        target = np.concatenate([(wanted_Q - Q), (wanted_a - a)]) * np.tile(lost / wanted_Q, 2)
        norms = np.sqrt(rows.power(2).sum(axis=0))
        norms[norms == 0] = 1
        x = lsqr(rows @ sparse.diags_array(1 / norms), target, atol=1e-12, btol=1e-12)[0] / norms
        Q, a = program.arguments(x)
    return x, program.centre(np.where(Q > 0, Q, wanted_Q), a)


def follow(program: Program, x: Array, centre: Centre) -> Centre:
    """Expand the atoms at x. A Q may fall to a tenth at most, and so stays positive."""
    Q, a = program.arguments(x)
    return program.centre(np.maximum(Q, 0.1 * centre.Q), a)


def minimise(
    program: Program,
    x: Array,
    centre: Centre,
    solver: str,
    judge: Judge,
    fixed: Array | None = None,
    watch: Callable[[Step, Centre], None] | None = None,
) -> Point:
    """Take Newton steps from x to the optimum. Without an objective, to a feasible point."""
    first_Q, history = centre.Q, deque([centre.planes.select(slice(0))], _REMEMBERED_ROUNDS)
    weights = np.maximum(program.c[program.t], 0)
    # What a sizeable move in Q, and in a, is worth to each atom entry.
    typical = scales(program, x, centre, centre.size(centre.planes)).objective
    worth = np.outer(np.ones(2), typical * (weights == 0))
    damping, reach, calm = 1e-2, FAR, 0

    for _ in range(_MAX_ROUNDS):
        f, lengths = centre.f, np.array([centre.Q, centre.f.length])
        if program.has_objective:
            worth = np.maximum(worth, weights * np.abs([f.d_Q, f.d_a]) * lengths)
            drag = damping * worth / lengths**2
        else:
            weights, drag = 0 * weights, 1 / lengths**2  # project onto the tangents
        bend = Curvature(*(weights * h for h in (f.d_QQ, f.d_aQ, f.d_aa)))
        curvature = Curvature(bend.QQ + drag[0], bend.aQ, bend.aa + drag[1])
        old = Planes.join(history)
        step = _step(program, x, centre, old, solver, curvature, reach, fixed)
        history.append(centre.planes)
        if step.status == INFEASIBLE:
            raise Infeasible(Planes.join(history))
        if step.status in (UNBOUNDED, FAILED):
            raise Stalled(_UNBOUNDED if step.status == UNBOUNDED else _BROKE_DOWN)

        Q, a = program.arguments(step.x)
        dQ, da = Q - centre.Q, a - centre.a
        moved = np.maximum(np.abs(dQ) / lengths[0], np.abs(da) / lengths[1])
        # The step's size in the norm of the new Hessian, so that flat directions do not count.
        energy = step.weights * (f.d_QQ * dQ**2 + 2 * f.d_aQ * dQ * da + f.d_aa * da**2)
        stake = np.maximum(worth.sum(axis=0), step.weights * centre.size(centre.planes))
        stake = np.maximum(stake, 1e-14 * step.sizes.objective)
        error = (np.sqrt(np.abs(energy) / stake) + 100 * damping * moved).max(initial=0)

        x, weights, centre = step.x, step.weights, follow(program, step.x, centre)
        if watch is not None:
            watch(step, centre)
        calm = calm + 1 if error <= 10 * _STEP_TOLERANCE else 0
        # With cones in the model, the solver's own noise can keep the step from shrinking further.
        settled = step.status == SOLVED and (error <= _STEP_TOLERANCE or calm > 3)
        settled = (settled and damping <= 1e-4) or not program.has_objective
        if settled and (Q == centre.Q).all() and (objective := judge(step)) is not None:
            return Point(step, centre, objective)
        _check_limits(program, x, centre, first_Q, history)
        damping = float(np.clip(1e-3 * min(error, 10.0), 1e-12, 10 * damping))
        reach, worth = float(np.clip(3 * moved.max(initial=FAR * (not len(Q))), 1e-3, FAR)), worth / 100
    raise Stalled(f"The search did not settle in {_MAX_ROUNDS} rounds. {_UNATTAINED}")


def _step(
    program: Program,
    x: Array,
    centre: Centre,
    old: Planes,
    solver: str,
    curvature: Curvature,
    reach: float,
    fixed: Array | None,
) -> Step:
    """Solve the model with every row and old plane, adding only those that turn out to matter."""
    linear = program.cones.linear
    needed, bundled = np.zeros(linear, dtype=bool), np.zeros(len(centre.Q), dtype=bool)
    margin = 1e-9 * (centre.size(old) + centre.size(centre.planes)[old.of])
    for attempt in range(10):
        planes = old.select(bundled[old.of])
        step = solve_model(
            program, x, centre, planes, solver,
            curvature=curvature, reach=reach, needed=needed, fixed=fixed,
        )  # fmt: skip
        if step.status in (UNBOUNDED, FAILED):
            if needed.all():
                break
            needed[:], bundled[:], reach = reach == FAR and attempt > 0, True, FAR
            continue
        if step.status == INFEASIBLE:
            break
        Q, a = program.arguments(step.x)
        cut = (old.height(Q, a) > step.x[program.t[old.of]] + margin) & ~bundled[old.of]
        excess = (program.A @ step.x - program.b)[:linear]
        missed = (excess > 1e-9 * step.sizes.rows[:linear]) & (step.y[:linear] == 0) & ~needed
        if not (cut.any() or missed.any()):
            break
        bundled[old.of[cut]] = True
        needed |= missed
        reach = FAR if missed.any() and attempt else reach
    return step


def _check_limits(
    program: Program, x: Array, centre: Centre, first_Q: Array, history: deque[Planes]
) -> None:
    """Give up where the iterates run off to a limit that no policy attains."""
    exact = x.copy()
    exact[program.t] = centre.f.value
    terms = abs(program.A_t)
    alive = terms @ ~(program.nonnegative & (centre.f.value < _NEGLIGIBLE * centre.f.unit))
    starved = (program.A @ exact > program.b) & (alive == 0) & (terms.sum(axis=1) > 0)
    growth = centre.Q / first_Q
    if starved[: program.cones.linear].any():
        reason = "Backorders or stock are driven to zero."
    elif (growth < 1e-12).any():
        reason = VANISHING_LOT
    elif (growth > 1e15).any():
        reason = f"A lot size grows without limit. {_UNATTAINED}"
    else:
        return
    raise Stalled(reason) if program.has_objective else Infeasible(Planes.join(history))


def ring(program: Program, centre: Centre, radius: float) -> Planes:
    """Tangents around the centre. With its own, they wall in each atom entry from all sides."""
    Q, a, length = centre.Q, centre.a, centre.f.length
    corners = [(1 + radius, 0), (1 / (1 + radius), 1), (1 / (1 + radius), -1)]
    groups = [program.centre(Q * s, a + radius * d * length).planes for s, d in corners]
    groups[-1] = groups[-1].select(np.diff(program.a.indptr) > 0)  # the rest have no a to vary
    return Planes.join(groups)


def zero_planes(program: Program, centre: Centre) -> Planes:
    """The asymptotes f ≥ 0."""
    planes = centre.planes.select(program.nonnegative)
    return planes._replace(value=0 * planes.Q, d_Q=0 * planes.Q, d_a=0 * planes.Q)


def lower_bounds(program: Program, point: Point, solver: str) -> Iterator[float]:
    """Ever more tangents, and the bound that each set proves. The first nearly always suffices."""
    x, centre = point.step.x, point.centre
    planes = ring(program, centre, 0.02)
    for radius in (0.5, 1e-3, 5.0, 0.1, 1e-4, 0.005):
        step = solve_model(program, x, centre, planes, solver)
        if step.status == SOLVED:
            yield step.bound
        added = [ring(program, centre, radius), follow(program, step.x, centre).planes]
        planes = Planes.join([planes, *added, zero_planes(program, centre)])


VANISHING_LOT = "A lot size is driven to zero: cap the cost or the order rate, or bound Q from below."
_UNATTAINED = "The objective may only approach its infimum: bound the stock and the lot size."
_UNBOUNDED = "The problem is unbounded: add a constraint or a cost that limits the objective."
_BROKE_DOWN = (
    "The solver broke down. Scale your own variables and terms to about 1, or try another solver."
)
