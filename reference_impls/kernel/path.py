"""The whole path of  min ½x'Σx − t·μ'x  over portfolios, as t falls from infinity to zero.

Between corners the free variables are base + t·slope, and the reduced costs are linear in t too.
Both are computed afresh for each segment, so no error builds up. A limit that starts or stops
binding is a corner like any other. An event counts only if its segment, continued to t = 0, would
really break a bound. That keeps round-off from bringing in an asset that the free ones replicate,
so the factor stays definite when Σ is singular.

The portfolio of the greatest return has no closed form under limits. So the path starts from the
optimum at a large t, and is first followed upward to its top.

`state.x` holds the variables that are not free, and is zero for the others.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foliobench import Array, Indices
from reference_impls.kernel import cholesky
from reference_impls.kernel.jit import inner, kernel, routine
from reference_impls.kernel.native import out_of_time
from reference_impls.kernel.risk import Risk, multiply_pair, product_work
from reference_impls.kernel.rows import Polytope, surely_meets, typical_size
from reference_impls.kernel.solver import OPTIMAL, optimise
from reference_impls.kernel.start import start_best
from reference_impls.kernel.state import (
    MOST_FREE,
    RHO,
    State,
    factor_gram,
    fix,
    free_variables,
    has_room,
    new_state,
    project,
    refresh,
    release,
    subtract_prices,
    take_piece,
)
from reference_impls.kernel.vectors import copy, dot, largest

TOLERANCE = 1e-11
SIMULTANEOUS = 1e-10  # events this close in t are taken in Bland's order, which cannot cycle
FIRST_T = 1e4  # with rewards of the size of ρ
MOST_STORED = 50_000_000  # weights of corners, which take 800 MB
BASE, SLOPE = range(2)

Corners = tuple[Array, Indices, Indices]  # compressed sparse rows


class Segment(NamedTuple):
    """One straight piece of the path, in N variables and m rows."""

    gradients: Array  # (2, N): Σ times the fixed weights; −μ, scaled and less what the top explains
    values: Array  # (2, N): the base and the slope of each free variable
    costs: Array  # (2, N): those of each reduced cost
    by_row: Array  # (2, m): what the free variables must add to each row, and prices


@kernel
def trace_path(
    risk: Risk,
    polytope: Polytope,
    mean: Array,
    wanted: Array,
    order: Indices,
    solver: int,
    seconds: float,
) -> tuple[Array, Array, Corners, bool]:
    """Follow the path. `wanted` holds some values of t, and `order` sorts them downward.

    Returns the portfolios at those values; each corner's t; the corners; and whether the path was
    followed to its end, with portfolios that surely meet the rows.
    """
    state, n = new_state(risk, polytope, 0, MOST_FREE, solver, seconds), len(mean)
    tables, unit = np.zeros((3, 2, len(state.x))), typical_size(mean) / state.scalars[RHO]
    segment = Segment(tables[0], tables[1], tables[2], np.zeros((2, len(state.prices))))
    portfolios, done, corners = np.zeros((len(wanted), n)), 0, 0
    ends, starts = np.empty(64), np.zeros(65, np.intp)
    weights, assets = np.empty(2048), np.empty(2048, np.intp)
    t, rising, finished = 1 / FIRST_T, True, False  # on the way up, t stands for 1 / t
    fixed = -1  # how many assets are held but not free, or −1 once those have changed
    for _ in range((1000 + 100 * len(state.x)) * _start(state, segment, mean, unit)):
        fixed, noise = _solve_segment(state, segment, fixed)
        end, variable = _next_event(state, segment, t, noise, rising)
        if rising and variable < 0:
            _turn(state, segment)
            t, rising = np.inf, False
            continue
        held = _held(state, fixed)
        while not rising and done < len(wanted) and wanted[order[done]] * unit >= end:
            portfolio, at = portfolios[order[done]], wanted[order[done]] * unit
            for i in state.pool[:held]:
                portfolio[i] = _weight(state, segment, i, at)
            if not surely_meets(polytope[0], polytope[1], polytope[2], portfolio):
                break
            done += 1
        if not rising and end < t * (1 - SIMULTANEOUS):
            count = starts[corners]
            if count + held > len(assets):
                assets, weights = _grown(assets, count + held), _grown(weights, count + held)
            if corners == len(ends):
                ends, starts = _grown(ends, corners), _grown(starts, corners + 1)
            for i in state.pool[:held]:
                assets[count], weights[count] = i, _weight(state, segment, i, end)
                count += abs(weights[count]) > TOLERANCE
            ends[corners], starts[corners + 1], corners = end / unit, count, corners + 1
        finished = variable < 0 and done == len(wanted)
        work = 2 * product_work(risk, held - fixed) + 4 * (held - fixed) ** 2 + 4 * state.rows.size
        missed = not rising and done < len(wanted) and wanted[order[done]] * unit >= end
        if (
            variable < 0
            or missed
            or starts[corners] > MOST_STORED
            or out_of_time(state.clock, work)
        ):
            break
        if not (state.is_free[variable] or has_room(state)):
            break
        fixed, t = -1 if _switch(state, segment, variable, rising) else fixed, end
    count = starts[corners]
    return (
        portfolios,
        ends[:corners],
        (weights[:count], assets[:count], starts[: corners + 1]),
        finished,
    )


@kernel
def _grown(values: NDArray[Any], needed: int) -> NDArray[Any]:
    more = np.empty(2 * needed, values.dtype)
    copy(more[: len(values)], values)
    return more


@inner
def _start(state: State, segment: Segment, mean: Array, unit: float) -> bool:
    """Solve at FIRST_T, and let the factor carry the rewards. Return False if that fails."""
    for i in range(len(mean)):
        state.scores[i], segment.gradients[SLOPE, i] = mean[i], -mean[i] / unit
        state.slopes[0, i] = -FIRST_T * mean[i] / unit
    start_best(state)
    if optimise(state, np.inf)[0] != OPTIMAL:
        return False
    for i in range(len(state.x)):
        state.x[i] = (
            0.0 if state.is_free[i] else min(max(state.x[i], state.lower[i]), state.upper[i])
        )
    _carry_rewards(state, segment)
    return True


@routine
def _carry_rewards(state: State, segment: Segment) -> None:
    rewards = state.factor.solved[-1]
    for position, i in enumerate(free_variables(state)):
        rewards[position] = -segment.gradients[SLOPE, i]
    cholesky.solve_lower(state.factor, rewards)


@inner
def _turn(state: State, segment: Segment) -> None:
    """At the top, keep of the rewards only what its prices leave, so that ties are exact zeros."""
    gradient, left, noise = (
        segment.gradients[SLOPE],
        segment.costs[SLOPE],
        _reward_noise(state, segment),
    )
    for i in range(len(gradient)):
        gradient[i] = left[i] if abs(left[i]) > noise and not state.is_free[i] else 0.0
    _carry_rewards(state, segment)


@inner
def _reward_noise(state: State, segment: Segment) -> float:
    """Return the difference of rewards that counts as a tie."""
    size = state.scalars[RHO]
    for i in free_variables(state):
        size = max(size, abs(segment.gradients[SLOPE, i]))
    return float(0.1 * TOLERANCE * size)


@inner
def _solve_segment(state: State, segment: Segment, fixed: int) -> tuple[int, float]:
    """Fill in the segment of the current free set.

    Returns the number of fixed assets, which lead `state.pool`, and the round-off in a reduced
    cost.
    """
    n, x, step, rho = len(state.synced), state.x, state.step, state.scalars[RHO]
    gradient, needed, prices = segment.gradients[BASE], segment.by_row[0], segment.by_row[1]
    for _ in range(len(needed) + 1):
        r = factor_gram(state, False)
        if r < 0:
            break
        _switch(state, segment, n + r, False)
        fixed = -1
    if fixed < 0:
        fixed = refresh(state)[0]
        for i in range(n):
            gradient[i] = state.product[i] + state.curvatures[0, i] * x[i]
        for r in range(len(needed)):
            needed[r] = -dot(state.rows[r], x)
    free, size = free_variables(state), 1e-3 * rho
    for part in (BASE, SLOPE):
        if part == BASE:
            for position, i in enumerate(free):
                step[position] = -gradient[i]
            if fixed:
                cholesky.solve_lower(state.factor, step)
        else:
            copy(step[: len(free)], state.factor.solved[-1])
        for r in range(len(needed)):
            prices[r] = rho * needed[r] * (part == BASE)  # ρÃᵀÃ is no part of the gradient
        for _ in range(min(2, len(needed))):
            project(state, step, needed[: len(needed) * (part == BASE)], prices)
        cholesky.solve_upper(state.factor, step)
        for r in range(len(needed)):
            prices[r] = -segment.gradients[part, n + r] if state.is_free[n + r] else -prices[r]
        subtract_prices(state, prices, segment.gradients[part], segment.costs[part])
        pinned = part == SLOPE and len(free) == len(needed)
        for position, i in enumerate(free):
            segment.values[part, i] = 0.0 if pinned else step[position]
    assets = state.pool[fixed : _held(state, fixed)]
    multiply_pair(state.risk, assets, segment.values, segment.costs, state.exposures)
    for i in free:
        size += abs(segment.values[BASE, i]) * (state.variances[i] + rho)
        size += abs(gradient[i]) / len(free)
    return fixed, TOLERANCE * float(size)


@inner
def _held(state: State, fixed: int) -> int:
    """List the free assets in `state.pool` after the fixed ones, and return the number of both."""
    for i in free_variables(state):
        state.pool[fixed] = i
        fixed += i < len(state.synced)
    return fixed


@inner
def _next_event(
    state: State, segment: Segment, t: float, noise: float, rising: bool
) -> tuple[float, int]:
    """Return the t at which the segment ends, and the variable that switches there, or −1.

    Each condition reads far + t·near ≥ 0, and ends the segment only if `far` really breaks it. On
    the way up it is divided by t, which swaps the two.
    """
    times, x, lower, upper = state.scores, state.x, state.lower, state.upper
    far, near = segment.costs[int(rising)], segment.costs[1 - int(rising)]
    noise = _reward_noise(state, segment) if rising else noise
    for i in range(len(times)):
        enters = ((far[i] < -noise) & (x[i] < upper[i])) | ((far[i] > noise) & (x[i] > lower[i]))
        # Among tied means `near` is round-off of either sign, and the condition is broken already.
        time = -far[i] / near[i] if far[i] * near[i] < 0 else t
        times[i] = time if enters else 0.0
    for i in free_variables(state):
        base, slope = segment.values[BASE, i], segment.values[SLOPE, i]
        bound = upper[i] if (slope > 0) == rising else lower[i]
        times[i] = 0.0
        if rising and abs(slope) > TOLERANCE and abs(bound) < np.inf:
            times[i] = slope / (bound - base) if slope * (bound - base) > 0 else t
        elif not rising and slope != 0 and (bound - base) * np.sign(slope) > TOLERANCE:
            times[i] = (bound - base) / slope
    if not largest(times, 0.0, state.candidates[:1]):
        return 0.0, -1
    variable, now = int(state.candidates[0]), t * (1 - SIMULTANEOUS)
    if times[variable] < now:
        return times[variable], variable
    for i in range(variable):
        if times[i] >= now:
            return t, i
    return t, variable


@routine
def _switch(state: State, segment: Segment, j: int, rising: bool) -> bool:
    """Free the variable, or put it on the bound that it has reached. True if that changes `x`."""
    before = state.x[j]
    if state.is_free[j]:
        position = 0
        while state.free[position] != j:
            position += 1
        fix(state, position)
        state.x[j] = state.upper[j] if (segment.values[SLOPE, j] > 0) == rising else state.lower[j]
    else:
        take_piece(state, j, True)
        release(state, j, -segment.gradients[SLOPE, j])
        state.x[j] = 0.0
    return bool(state.x[j] != before)


@inner
def _weight(state: State, segment: Segment, i: int, t: float) -> float:
    """Return asset i's weight at this t of the segment, within its bounds."""
    weight: float = state.x[i]
    if state.is_free[i]:
        weight = segment.values[BASE, i] + (t if t < np.inf else 0.0) * segment.values[SLOPE, i]
    return min(max(weight, float(state.lower[i])), float(state.upper[i]))
