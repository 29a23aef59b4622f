"""The rules that inputs must obey, and the messages for those that do not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .distributions import DISTRIBUTIONS
from .errors import Error, InputError
from .piecewise import Array

CLASS_FIELDS = ("demand_mean", "demand_sd", "backorder_cost")
ITEM_FIELDS = ("holding_cost", "order_cost", "lead_time", "correlation")

# The formulas multiply several inputs together, which must not overflow or underflow.
_SMALLEST, _LARGEST = 1e-50, 1e50


class Fault(NamedTuple):
    """A rule that some entries of a field break."""

    field: str
    values: Array  # shaped (items,) or (items, classes)
    where: Array  # true at the entries that break the rule
    remedy: str


def as_numbers(field: str, value: Any) -> Array:
    """A float copy of a number, a list, an array or a pandas object."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        elif hasattr(value, "isna") and hasattr(value, "to_numpy"):
            value = value.to_numpy(na_value=np.nan) if np.any(value.isna()) else value.to_numpy()
        if np.asarray(value).dtype.kind in "mM":  # would turn into nanoseconds
            raise TypeError
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        shown = " ".join(repr(value).split())
        raise InputError(
            f"{field} is {shown[:60]}{'...' * (len(shown) > 60)}: "
            "give real numbers, in rows of equal length."
        ) from None


def fit(field: str, values: Array, shape: tuple[int, ...], meaning: str) -> Array:
    """Broadcast to a shape, or say what was expected."""
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"{field} has shape {values.shape}, which does not fit {shape}: give {meaning}."
        ) from None


def not_finite(field: str, values: Array) -> Fault:
    """NaN and infinite entries."""
    return Fault(field, values, ~np.isfinite(values), "give a finite number")


def inventory_faults(fields: Mapping[str, Array]) -> Iterator[Fault]:
    """Every rule, for fields already shaped (items, classes) and (items,)."""
    for field in CLASS_FIELDS + ITEM_FIELDS:
        values = fields[field]
        yield not_finite(field, values)
        if field == "correlation":
            continue
        finite = np.isfinite(values)
        if field in ("holding_cost", "order_cost"):
            remedy = "give a cost above zero, or the best lot size is zero or infinite"
            yield Fault(field, values, finite & (values <= 0), remedy)
        else:
            yield Fault(field, values, finite & (values < 0), "it cannot be negative")
        extreme = finite & (values > 0) & ((values < _SMALLEST) | (values > _LARGEST))
        remedy = f"choose units that put it between {_SMALLEST:g} and {_LARGEST:g}"
        yield Fault(field, values, extreme, remedy)

    mean, b, rho = fields["demand_mean"], fields["backorder_cost"], fields["correlation"]
    idle = np.zeros_like(mean, dtype=bool)
    idle[:, 0] = (mean == 0).all(axis=1)
    yield Fault("demand_mean", mean, idle, "no class has any demand; give one some")

    rising = np.zeros_like(b, dtype=bool)
    rising[:, 1:] = (b[:, 1:] > b[:, :-1]) & (b[:, :-1] >= 0) & np.isfinite(b[:, 1:])
    remedy = "it exceeds that of the class before; list the classes from the highest cost down"
    yield Fault("backorder_cost", b, rising, remedy)

    others = np.maximum((fields["demand_sd"] > 0).sum(axis=1) - 1, 1)
    impossible = np.isfinite(rho) & ((rho > 1) | (rho < -1 / others))
    remedy = "n classes can only share a correlation from -1/(n-1) to 1; give one in that range"
    yield Fault("correlation", rho, impossible, remedy)

    yield unknown_distribution(fields["distribution"])


def unknown_distribution(names: Array) -> Fault:
    """Entries that name no distribution."""
    unknown = ~np.logical_or.reduce([names == name for name in DISTRIBUTIONS])
    return Fault("distribution", names, unknown, "choose " + " or ".join(map(repr, DISTRIBUTIONS)))


def check_choice(field: str, value: Any, choices: tuple[str, ...]) -> None:
    """Refuse an unknown option."""
    if value not in choices:
        raise InputError(f"{field} is {value!r}: choose one of {', '.join(map(repr, choices))}.")


def item_label(names: Sequence[str] | None, index: int) -> str:
    """How messages refer to an item: by name if it has one, else by its index."""
    return f"item {index}" if names is None else f"item {names[index]!r} (index {index})"


def refuse(
    fault: Fault, names: Sequence[str] | None = None, error: type[Error] = InputError
) -> None:
    """Raise an error for the first entry that breaks the rule, if any does."""
    if not fault.where.any():
        return
    places = np.argwhere(fault.where)
    item, *classes = places[0].tolist()
    owners = [f"class {i + 1}" for i in classes]
    if names is not None or len(fault.where) > 1:
        owners.append(item_label(names, item))
    value = fault.values[tuple(places[0])].item()
    shown = repr(value) if isinstance(value, str) else f"{value:.10g}"
    more = f" The same goes for {len(places) - 1} more." if len(places) > 1 else ""
    raise error(f"{' of '.join([fault.field, *owners])} is {shown}: {fault.remedy}.{more}")
