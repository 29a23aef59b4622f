"""AC(Q, r, C) as a disciplined convex program, open to the user's own terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from .. import stationary
from ..checks import item_label, refuse
from ..cost import Controls, controls_of, measure, policy_of, reorder_points, step_weights
from ..errors import InfeasibleError, InputError, NotConvexError, SolveError
from ..inventory import Inventory, is_many, require_inventory
from ..items import Items, accumulate
from ..newton import newton
from ..optimality import first_guess
from ..piecewise import Array
from ..results import Certificate, Solution
from ..service import not_convex_floors, read_fill_rates, unreachable_floors
from .agreement import confirmed_by_brent
from .atom import Backorders, Stock, spread
from .diagnosis import label
from .exact import Answer, binds, holds
from .floor import ReorderPointFor, shadow_price
from .internals import flat, is_sum_of
from .refine import certify
from .search import VANISHING_LOT


class Model:
    """The average cost of an inventory as CVXPY expressions, in the user's own units.

    Attributes
    ----------
    Q, r, C, critical_levels
        Affine expressions, shaped as in a `Solution`.
    cost, on_hand, order_rate, backorders
        Convex expressions, shaped as in a `Solution`. Cap them, or minimise them.
    constraints
        The model's own constraints, r ≥ C ≥ 0, for those who build their own ``cp.Problem``.

    Examples
    --------
    >>> import cvxration as cr
    >>> m = cr.Model(cr.examples.fruit())
    >>> sol = m.solve([m.Q <= 40_000, m.backorders[0] <= 5])
    >>> sol.method, round(sol.Q), round(sol.cost, 2)
    ('convex', 40000, 331.56)
    """

    def __init__(self, inv: Inventory) -> None:
        require_inventory(inv)
        self.inventory = inv
        self._items = items = Items.of(inv)
        each, per_class = self._each, self._per_class
        mu, h, S, m = map(each, (items.mu, items.h, items.S, items.demand.mean))
        k, b = per_class(items.k), per_class(items.b)

        # The variables are the departures from a closed-form guess, in each item's own sizes.
        Q0, a0 = first_guess(items)
        self._Q0, self._a0, self._length = Q0, a0, items.demand.sd + 0.1 * Q0
        self._q, self._z = cp.Variable(mu.shape, name="q"), cp.Variable(k.shape, name="z")
        Q = cp.multiply(each(Q0), 1 + self._q)
        a = self._a = per_class(a0) + cp.multiply(per_class(self._length), self._z)

        # steps = (a₁ − a₂, …, aₙ₋₁ − aₙ, aₙ), from which cost.py builds r and the levels.
        n = inv.n_classes
        steps = a @ (np.eye(n) - np.eye(n, k=-1))
        rises = cp.multiply(per_class(np.hstack([step_weights(items), np.ones_like(Q0)])), steps)
        levels, r = rises @ np.triu(np.ones((n, n)), k=1), _total(rises)
        self.constraints = [cp.multiply(per_class(1 / self._length), steps) >= 0]

        self._Q_by_class = spread(cp.reshape(Q, (*Q.shape, 1), order="F"), k.shape)
        demand = items.demand.map(lambda x: flat(per_class(x)))
        self._demand = demand.mean, demand.sd, demand.family
        backorders = cp.multiply(k, Backorders(self._Q_by_class, a, *self._demand))
        order_rate = cp.multiply(mu / each(Q0), cp.inv_pos(1 + self._q))

        # The paper's (3.12).
        self.cost = (
            cp.multiply(S, order_rate)
            + cp.multiply(h, Q / 2 + r - m)
            + _total(cp.multiply(b + per_class(items.h), backorders))
        )

        # This equals (3.2). Stock kept for leading classes without demand lies idle.
        self.on_hand = _total(cp.multiply(k, Stock(self._Q_by_class, a, *self._demand)))
        if not items.K.all():
            self.on_hand += _total(cp.multiply(per_class(1.0 * (items.K == 0)), steps))

        self.Q, self.r, self.C = Q, r, levels[:, -1] if is_many(inv) else levels[-1]
        self.critical_levels, self.order_rate, self.backorders = levels, order_rate, backorders
        for name in _EXPRESSIONS:
            getattr(self, name).set_label(name)

    def fill_rate_at_least(self, floors: Any) -> cp.Constraint:
        """The constraint fill_rate ≥ floors, with one floor for each class, or item and class.

        None or 0 means no floor. The constraint is convex only for floors from 0.5 up under
        normal demand, and from 0.8 up under gamma demand: lower ones raise `NotConvexError`.
        Its shadow price is per unit of fill rate.
        """
        beta = read_fill_rates(self.inventory, floors, "floors") * (self._items.k > 0)
        refuse(not_convex_floors(self._items.demand, beta), self.inventory.names, NotConvexError)
        refuse(unreachable_floors(self._items.demand, beta), self.inventory.names, InfeasibleError)
        needed = ReorderPointFor(self._Q_by_class, flat(self._per_class(beta)), *self._demand)
        return needed <= self._a

    def solve(
        self,
        constraints: Iterable[cp.Constraint] | cp.Constraint | None = (),
        objective: Any = None,
        *,
        solver: str | None = None,
    ) -> Solution:
        """Minimise the objective subject to the constraints, to a certified gap of 1e-6.

        Parameters
        ----------
        constraints
            Any DCP constraints on the model's expressions and on your own variables.
        objective
            A scalar convex expression, ``cp.Minimize`` or ``cp.Maximize``. By default, the
            total cost.
        solver
            An installed CVXPY solver. The default is Clarabel, with SCIP for integers.

        Raises
        ------
        NotConvexError, InfeasibleError, SolveError, CrossCheckError
        """
        theirs = _as_constraints(constraints)
        goal = _as_objective(cp.sum(self.cost) if objective is None else objective)
        answer, figures = solve_convex(self, theirs, goal, solver)
        policy = policy_of(self.inventory, figures)
        is_cost = isinstance(goal, cp.Minimize) and is_sum_of(goal.expr, self.cost)

        convex_point = self._q.value, self._z.value
        if is_cost and self._admits(theirs, answer, *newton(self._items)):
            block = stationary.Block(self.inventory, range(len(self.inventory)))
            exact = confirmed_by_brent(block, figures)
            solution = stationary.solution(self.inventory, exact, "checked")
            controls = Controls(exact["Q"], exact["r"], exact["critical_levels"])
            self._assign(controls.Q, reorder_points(self._items, controls))
            certificate = Certificate.of(answer.certificate.lower_bound, solution.objective)
        else:
            self._q.value, self._z.value = convex_point
            self._refuse_vanishing_lots(theirs, goal, answer)
            value = float(np.sum(policy.cost) if is_cost else goal.value)
            solution = Solution(**vars(policy), method="convex", objective=value)
            bound = answer.certificate.lower_bound
            certificate = Certificate.of(bound, value) if is_cost else answer.certificate

        binding = [binds(c, size) for c, size in zip(theirs, answer.sizes, strict=False)]
        free = solution.method == "checked"
        return replace(
            solution,
            certificate=certificate,
            convex_policy=policy,
            shadow_prices=tuple(_price(c, b, free) for c, b in zip(theirs, binding, strict=True)),
            binding=tuple(b if b.ndim else bool(b) for b in binding),
            labels=tuple(label(c, i) for i, c in enumerate(theirs)),
        )

    def __getattr__(self, name: str) -> Any:
        hint = ": it is not concave, so use fill_rate_at_least(floors)" * (name == "fill_rate")
        raise AttributeError(f"A Model has no {name!r}{hint}.")

    def __repr__(self) -> str:
        return f"<Model of {len(self.inventory)} item(s) with {', '.join(_EXPRESSIONS)}>"

    def _admits(self, theirs: list[cp.Constraint], answer: Answer, Q: Array, a: Array) -> bool:
        """Whether the user's constraints allow this policy."""
        self._assign(Q, a)
        return all(map(holds, theirs, answer.sizes))

    def _refuse_vanishing_lots(
        self, theirs: list[cp.Constraint], goal: Any, answer: Answer
    ) -> None:
        """Where nothing resists small lots, the search stops on its way to Q = 0. Say so."""
        Q, a = np.atleast_1d(self.Q.value), np.atleast_2d(self._a.value)
        tiny = Q < 1e-4 * self._Q0[:, 0]
        if not tiny.any():
            return
        point, value = (self._q.value, self._z.value), goal.value
        allowed = self._admits(theirs, answer, Q - tiny * Q / 2, a + (tiny * Q / 4)[:, None])
        if allowed and abs(goal.value - value) <= 1e-6 * abs(value):
            self._q.value = self._z.value = None
            owner = item_label(self.inventory.names, int(tiny.argmax()))
            raise SolveError(f"Found no optimum for {owner}. {VANISHING_LOT}")
        self._q.value, self._z.value = point

    def _assign(self, Q: Array, a: Array) -> None:
        self._q.value = self._each(Q[:, None] / self._Q0 - 1)
        self._z.value = self._per_class((a - self._a0) / self._length)

    def _each(self, column: Array) -> Array:
        """An (N, 1) array in the shape of the model's item expressions."""
        return column[:, 0] if is_many(self.inventory) else np.asarray(column[0, 0])

    def _per_class(self, values: Array) -> Array:
        """An (N, n) or (N, 1) array in the shape of the model's class expressions."""
        values = np.broadcast_to(values, self._items.k.shape)
        return values if is_many(self.inventory) else values[0]


_EXPRESSIONS = "Q", "r", "C", "critical_levels", "cost", "on_hand", "order_rate", "backorders"


def solve_convex(
    model: Model, theirs: list[cp.Constraint], goal: Any, solver: str | None
) -> tuple[Answer, dict[str, Array]]:
    """The convex program's own answer, with its figures recomputed by the exact formulas."""
    problem = cp.Problem(goal, theirs + model.constraints)
    answer = certify(problem, len(theirs), solver, domain=[model.order_rate])
    items, Q = model._items, np.atleast_1d(model.Q.value)
    found = -np.diff(np.atleast_2d(model._a.value), append=0)
    # A solver stops a hair inside r ≥ C ≥ 0, and further between classes of equal cost, where
    # nothing presses on the bound. Put those exactly on it, if the user's terms allow.
    level = np.diff(items.b, append=-1) == 0
    value = goal.value
    for hair in (np.where(level, 1e-6, 1e-11), 1e-11, 0):
        steps = found * (found > hair * (model._length + model._a0))
        a = accumulate(np.add, steps[:, ::-1])[:, ::-1]
        if model._admits(theirs, answer, Q, a) and abs(goal.value - value) <= 1e-9 * abs(value):
            break
    return answer, measure(items, controls_of(items, Q, a))


def _total(per_class: cp.Expression) -> cp.Expression:
    return cp.sum(per_class, axis=1) if per_class.ndim == 2 else cp.sum(per_class)


def _as_constraints(given: Any) -> list[cp.Constraint]:
    if given is None:
        return []
    single = isinstance(given, cp.Constraint | cp.Expression | str) or not np.iterable(given)
    constraints = [given] if single else list(given)
    for i, constraint in enumerate(constraints):
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"constraints[{i}] is a {type(constraint).__name__}: give a flat list of "
                "comparisons of the model's expressions, such as m.Q <= 100."
            )
    return constraints


def _as_objective(given: Any) -> cp.Minimize | cp.Maximize:
    if isinstance(given, cp.Minimize | cp.Maximize):
        return given
    if not isinstance(given, cp.Expression | int | float):
        raise InputError(f"objective is a {type(given).__name__}: give a CVXPY expression.")
    if isinstance(given, cp.Expression) and given.size > 1:
        raise InputError(f"objective has shape {given.shape}: reduce it with cp.sum or cp.max.")
    return cp.Minimize(given)


def _price(constraint: cp.Constraint, binding: Array, free: bool) -> Any:
    """The multiplier, with exact zeros where nothing binds."""
    price = shadow_price(constraint)
    if price is None or isinstance(constraint, cp.FiniteSet):
        return np.nan  # a choice from a set has no derivative
    if isinstance(price, list):
        return price
    price = np.where(binding & (not free), price, 0.0)
    return price if price.ndim else float(price)
