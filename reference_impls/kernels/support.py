"""The exact optimum on one support: a small QP of its own, started from a guess."""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.active_set import CUT_OFF, INFEASIBLE, optimise, solver
from reference_impls.kernels.additions import Additions, new_additions
from reference_impls.kernels.jit import kernel, read_only, routine
from reference_impls.kernels.qp import Qp, new_qp, reset, set_target

DUST = 1e-12  # a smaller weight is round-off, and is returned as zero


class Supports(NamedTuple):
    """A market's limits, with the room to solve and to bound supports of up to some size."""

    mean: Array
    target: float
    upper: Array
    sets: Additions
    small: Qp
    small_cov: Array  # what `small` reads
    small_mean: Array
    bounds: Array  # scratch, by asset


def new_supports(cov: Array, mean: Array, target: float, upper: Array, capacity: int) -> Supports:
    small_cov = np.zeros((capacity, capacity))
    return Supports(
        read_only(mean),
        target,
        read_only(upper),
        new_additions(read_only(cov), mean, target, capacity),
        new_qp(read_only(small_cov), False, read_only(np.zeros(capacity)), solver()),
        small_cov,
        np.zeros(capacity),
        np.empty(len(mean)),
    )


@kernel
def least_on_support(space: Supports, least: float, weights: Array) -> float:
    """The least variance with every asset a member, and its weights; or infinity."""
    members = np.arange(len(weights))
    variance = solve_support(space, members, weights, least, np.inf)
    take_weights(space, members, weights)
    return variance


@routine
def solve_support(
    space: Supports, members: Indices, guess: Array, least: float, cutoff: float
) -> float:
    """The least variance with weights of `least` or more; infinite unless below `cutoff`."""
    small, cov, size = space.small, space.sets.cov, len(members)
    for position in range(len(small.x)):
        i, used = members[position if position < size else 0], position < size
        for other in range(size if used else 0):
            space.small_cov[position, other] = cov[i, members[other]]
        space.small_cov[position, position], space.small_mean[position] = cov[i, i], space.mean[i]
        small.lower[position], small.upper[position] = least * used, space.upper[i] * used
        small.x[position] = guess[i] * used
    reset(small)
    set_target(small, space.small_mean, space.target)
    status, _, half = optimise(small, cutoff / 2)
    return np.inf if status in (INFEASIBLE, CUT_OFF) or 2 * half >= cutoff else 2 * half


@routine
def take_weights(space: Supports, members: Indices, weights: Array) -> None:
    """Spread the last support's solution over the market."""
    weights[:] = 0.0
    for position, i in enumerate(members):
        weight = space.small.x[position]
        weights[i] = weight if weight > DUST else 0.0
