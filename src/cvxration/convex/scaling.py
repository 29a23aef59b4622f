"""Natural sizes for the variables and rows, so that no solver ever sees the user's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..piecewise import Array
from .program import Centre, Program


class Scales(NamedTuple):
    """A sizeable change in each variable, each row and the objective."""

    columns: Array
    rows: Array
    objective: float  # of a typical term


def scales(program: Program, x: Array, centre: Centre, atoms: Array) -> Scales:
    """Sizes at x, given a sizeable change in each atom entry."""
    columns = np.full(len(x), np.inf)
    for matrix, length in ((program.Q, centre.Q), (program.a, centre.f.length)):
        np.minimum.at(columns, matrix.indices, length[row_of(matrix)] / np.abs(matrix.data))
    columns[program.t] = np.maximum(atoms, 1e-150)
    columns = _spread(program, x, np.where(np.isfinite(columns), columns, 0))

    terms = np.abs(program.c) * columns + columns * (abs(program.P) @ columns)
    objective = terms.sum() / max(np.count_nonzero(terms), 1)
    return Scales(columns, row_sizes(program.A, columns), objective or 1.0)


def _spread(program: Program, x: Array, columns: Array) -> Array:
    """Size the remaining variables by the rows that they share with those already sized."""
    A = program.A
    row, weight = row_of(A), np.abs(A.data)
    while not columns.all():
        sizes = row_sizes(A, columns)
        offers = np.zeros(len(x))
        np.maximum.at(offers, A.indices, sizes[row] / weight)
        news = (columns == 0) & (offers > 0)
        if not news.any():
            # Nothing links these to an atom but cones, or nothing at all.
            offers = np.where(np.abs(x) > 1e-9, np.maximum(np.abs(x), 1e-3), 1.0)
            news = columns == 0
        columns = np.where(news, offers, columns)
    return columns


def row_of(matrix: sparse.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sizes(matrix: sparse.csr_array, columns: Array) -> Array:
    """The largest term of each row."""
    sizes = np.zeros(matrix.shape[0])
    np.maximum.at(sizes, row_of(matrix), np.abs(matrix.data) * columns[matrix.indices])
    return sizes


def times_rows(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    """diag(factors) @ matrix."""
    data = matrix.data * factors[row_of(matrix)]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def balance_cones(program: Program, x: Array, sizes: Scales) -> sparse.csr_array:
    """A map of the curved rows that keeps each cone, and brings its rows to about 1."""
    cones = program.cones
    A, slack = program.A[cones.linear :], (program.b - program.A @ x)[cones.linear :]
    starts = np.cumsum([0, *cones.curved])[:-1]
    size = np.maximum(sizes.rows[cones.linear :], np.abs(slack))
    factors = 1 / np.repeat(np.maximum(np.maximum.reduceat(size, starts), 1e-150), cones.curved)
    del A
    return sparse.diags_array(factors, format="csr")
