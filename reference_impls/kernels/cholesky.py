"""A Cholesky factor L that gains and loses one row and column at a time.

It carries L⁻¹B for three columns B through every update, so a step costs one triangular solve.
"""

import math
from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.jit import inlined, inner, kernel
from reference_impls.kernels.vectors import add_scaled, dot

# A zero pivot is raised to this share of its diagonal entry. The next Newton step is then a huge
# multiple of the null direction, which the ratio test cuts at the first bound.
LEAST_PIVOT = 1e-13


class Factor(NamedTuple):
    size: Indices  # one element
    packed: Array  # the rows of L, end to end
    inverse: Array  # 1 / diagonal of L
    solved: Array  # 3 × capacity: L⁻¹B, transposed
    rotations: Array  # capacity × 2, scratch


@kernel
def new_factor(capacity: int) -> Factor:
    return Factor(
        np.zeros(1, np.intp),
        np.empty(capacity * (capacity + 1) // 2),
        np.empty(capacity),
        np.empty((3, capacity)),
        np.empty((capacity, 2)),
    )


@inlined
def row(factor: Factor, i: int) -> Array:
    """Row i of L, left of the diagonal."""
    start = i * (i + 1) // 2
    return factor.packed[start : start + i]


@inner
def solve_lower(factor: Factor, vector: Array) -> None:
    """vector ← L⁻¹ vector"""
    for i in range(factor.size[0]):
        vector[i] = (vector[i] - dot(row(factor, i), vector)) * factor.inverse[i]


@inner
def solve_upper(factor: Factor, vector: Array) -> None:
    """vector ← L⁻ᵀ vector"""
    for i in range(factor.size[0] - 1, -1, -1):
        vector[i] *= factor.inverse[i]
        add_scaled(vector[:i], -vector[i], row(factor, i))


@inner
def append(factor: Factor, diagonal: float, carried: tuple[float, float, float]) -> None:
    """Grow by the matrix row that the caller has written into `row(factor, size)`."""
    k = factor.size[0]
    new = row(factor, k)
    solve_lower(factor, new)
    pivot = math.sqrt(max(diagonal - dot(new, new), LEAST_PIVOT * diagonal))
    factor.packed[k * (k + 3) // 2] = pivot
    factor.inverse[k] = 1 / pivot
    for c in range(3):
        factor.solved[c, k] = (carried[c] - dot(new, factor.solved[c])) / pivot
    factor.size[0] = k + 1


@inner
def remove(factor: Factor, position: int) -> None:
    """Delete a row and column; Givens rotations make the rows below triangular again."""
    packed, rotations, solved = factor.packed, factor.rotations, factor.solved
    factor.size[0] -= 1
    for i in range(position, factor.size[0]):
        target, source = packed[i * (i + 1) // 2 :], packed[(i + 1) * (i + 2) // 2 :]
        for j in range(position):
            target[j] = source[j]
        spill = source[position]
        for j in range(position, i):
            cos, sin, value = rotations[j, 0], rotations[j, 1], source[j + 1]
            target[j], spill = cos * spill + sin * value, cos * value - sin * spill
        pivot = math.sqrt(spill * spill + source[i + 1] * source[i + 1])
        factor.inverse[i] = inverse = 1 / pivot
        cos, sin = spill * inverse, source[i + 1] * inverse
        target[i], rotations[i, 0], rotations[i, 1] = pivot, cos, sin
        for c in range(3):
            left, right = solved[c, i], solved[c, i + 1]
            solved[c, i], solved[c, i + 1] = cos * left + sin * right, cos * right - sin * left
