"""Where a solve starts when nothing is known of the optimum."""

import numpy as np

from foliobench import Array
from reference_impls.kernels.jit import inner, kernel
from reference_impls.kernels.mandates.solver import optimise, take_weights
from reference_impls.kernels.mandates.state import State, new_state, refresh, scale_rows
from reference_impls.kernels.vectors import add_scaled, copy, dot

FRANK_WOLFE_STEPS = 5


@kernel
def least_variance(
    matrix: Array,
    factored: bool,
    specific: Array,
    rows: Array,
    low: Array,
    high: Array,
    lower: Array,
    upper: Array,
    weights: Array,
    solver: int,
) -> tuple[int, int]:
    """Minimise x'Qx from the guess in `weights`, which receives the optimum.

    The arguments are those of `new_state` and `scale_rows`. Returns the status and the iterations.
    """
    state = new_state(matrix, factored, specific, scale_rows(rows, low, high), lower, upper, solver)
    for i in range(len(weights)):
        state.x[i] = min(max(weights[i], lower[i]), upper[i])
    status, iterations, _ = optimise(state, np.inf)
    take_weights(state, weights)
    return status, iterations
