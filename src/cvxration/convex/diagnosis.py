"""Tell failures apart: not convex, infeasible, or without an optimum."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import cvxpy as cp

from ..errors import InputError, NotConvexError
from .internals import first_non_dcp


def label(constraint: cp.Constraint, position: int) -> str:
    """The user's label for a constraint, or else its position in their list."""
    return getattr(constraint, "label", None) or f"constraints[{position}]"


def require_convex(
    objective: cp.Minimize | cp.Maximize, constraints: Sequence[cp.Constraint]
) -> None:
    """Name the first term that breaks the DCP rules or has a parameter without a value."""
    named = [("The objective", objective)]
    named += [(_quoted(c, i), c) for i, c in enumerate(constraints)]
    for name, term in named:
        for parameter in term.parameters():
            if parameter.value is None:
                raise InputError(f"{name} uses the parameter {parameter.name()}: give it a value.")
        if not term.is_dcp():
            raise NotConvexError(f"{name} is not convex under the DCP rules. {_remedy(term)}")


def _remedy(term: cp.Constraint | cp.Minimize | cp.Maximize) -> str:
    culprit = first_non_dcp(term)
    if culprit is not term:
        text = " ".join(culprit.format_labeled().split())
        return (
            f"The curvature of {text[:100]}{'...' * (len(text) > 100)} is unknown. Do not multiply "
            "or divide expressions that both hold variables, or subtract a convex term: write "
            "c/Q as c * cp.inv_pos(Q), and move a denominator to the other side."
        )
    if isinstance(term, cp.constraints.Equality):
        return "An equality needs affine sides, such as Q, r and C: write <= instead."
    if isinstance(term, cp.Minimize | cp.Maximize):
        return "Minimise a convex expression such as the cost, or maximise a concave one."
    return (
        "It must read convex <= concave. Cost, stock, backorders and the order rate are convex, "
        "so they can only be capped: to raise one, bound Q, r or C instead."
    )


def minimal_conflict(count: int, infeasible: Callable[[list[int]], bool]) -> list[int]:
    """A minimal infeasible subset of range(count), by Junker's QuickXplain."""

    def needed(kept: list[int], candidates: list[int], changed: bool) -> list[int]:
        if changed and infeasible(kept):
            return []
        if len(candidates) <= 1:
            return candidates
        half = len(candidates) // 2
        first, second = candidates[:half], candidates[half:]
        second = needed(kept + first, second, True)
        return needed(kept + second, first, bool(second)) + second

    return sorted(needed([], list(range(count)), True))


def describe_conflict(constraints: Sequence[cp.Constraint], conflict: list[int], own: bool) -> str:
    """The message of an InfeasibleError."""
    names = [_quoted(constraints[i], i) for i in conflict]
    rules = "Q > 0 and r >= C >= 0" if own else "Q > 0"
    note = (
        f"Bear in mind that {rules} always apply, and that random demand always leaves some "
        "backorders and some stock."
    )
    if not names:
        return "The variables' own bounds, or the objective's domain, leave no feasible point."
    if len(names) == 1:
        return f"No policy meets {names[0]}: relax or remove it. {note}"
    listed = f"{', '.join(names[:-1])} and {names[-1]}"
    return f"No policy meets {listed} together: relax or remove one of them. {note}"


def _quoted(constraint: cp.Constraint, position: int) -> str:
    name = getattr(constraint, "label", None)
    return f"constraints[{position}]" + (f" ({name!r})" if name else "")
