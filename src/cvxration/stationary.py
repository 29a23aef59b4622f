"""Turn a KKT solver's answer into a verified Solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .cost import controls_of, measure, policy_of, window_of
from .errors import SolveError
from .inventory import Inventory, is_many, one_or_many
from .items import Items
from .optimality import conditions, constraint_names
from .piecewise import Array
from .results import KKT, Solution

_RESIDUAL_LIMIT = 1e-6  # sound answers are near 1e-14; this catches rounding gone wild


class Block(NamedTuple):
    """Some items of a catalogue, and their positions in it."""

    inv: Inventory
    rows: Sequence[int]

    def label(self, i: int) -> str:
        """How a message refers to the block's i-th item."""
        return f"item {self.inv.names[i]!r}" if self.inv.names else f"item {self.rows[i]}"


def solve_block(
    solver: Callable[[Items], tuple[Array, Array]], block: Block, verify: bool = True
) -> dict[str, Array]:
    """The figures of the solver's answer, with its multipliers and its KKT residual."""
    items = Items.of(block.inv)
    controls = controls_of(items, *solver(items))
    window = window_of(items, controls)
    found, binding = conditions(items, controls, window), controls.slack <= 0
    figures = measure(items, controls, window) | {
        "multipliers": binding * np.maximum(found.multipliers, 0),
        "binding": binding,
        "residual": found.residual,
    }
    if verify:
        require_small_residual(block, figures)
    return figures


def require_small_residual(block: Block, figures: dict[str, Array]) -> None:
    """Raise unless the rounded answer itself meets the KKT conditions."""
    for i in np.flatnonzero(~(figures["residual"] <= _RESIDUAL_LIMIT))[:1]:
        raise SolveError(
            f"The answer for {block.label(i)} has a KKT residual of {figures['residual'][i]:.1e}. "
            "Its lot size, lead-time demand and costs differ by too many orders of magnitude "
            "for double precision: check that they share their units."
        )


def solution(inv: Inventory, figures: dict[str, Array], method: str) -> Solution:
    """Wrap the figures that `solve_block` returns."""
    figures = dict(figures)
    evidence = [figures.pop(name) for name in ("multipliers", "binding", "residual")]
    kkt = KKT(constraint_names(inv.n_classes), *(one_or_many(x, is_many(inv)) for x in evidence))
    policy = policy_of(inv, figures)
    return Solution(**vars(policy), method=method, objective=float(np.sum(policy.cost)), kkt=kkt)
