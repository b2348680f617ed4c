"""The primal active-set method for the QP of `state.py`.

A round prices the whole market once and picks a working set of the most promising assets. Those
enter one at a time, priced against the free variables alone, until none of them gains. There is no
phase one: a penalty drives the elastic variables to their bounds, and rises until they arrive.

No verdict rests on the accuracy of those steps. Each comes from `lower_bound`, which holds at any
weights and prices by weak duality, and allows for its own round-off.
"""

from functools import cache

import numpy as np

from reference_impls.kernel import cholesky
from reference_impls.kernel.distances import keep_to_pieces, orient
from reference_impls.kernel.jit import addressed, inner, kernel, read_only, routine
from reference_impls.kernel.native import address_of, call_solver, out_of_time
from reference_impls.kernel.pricing import (
    UNSEEN,
    load_costs,
    lower_bound,
    mark_moves,
    objective_ceiling,
    priced_sum,
    score_gains,
)
from reference_impls.kernel.risk import Risk, entry, product_work
from reference_impls.kernel.state import (
    CURVATURE,
    DISTANCES,
    ITERATIONS,
    LEFT,
    MISSES,
    PENALTY,
    RHO,
    RIGHT,
    SIZE,
    SLOPE,
    TERMS,
    State,
    factor_gram,
    fix,
    forget_factor,
    free_variables,
    has_room,
    new_state,
    project,
    refresh,
    release,
    subtract_prices,
    take_piece,
)
from reference_impls.kernel.steps import (
    choose_candidates,
    improve,
    ratio_test,
    restore_rank,
    stop_at_end,
)
from reference_impls.kernel.vectors import dot, row_sums

# Up to FEASIBLE the weights meet the constraints. It and UNDECIDED prove nothing but their bound.
OPTIMAL, FEASIBLE, UNDECIDED, CUT_OFF, INFEASIBLE = range(5)

TOLERANCE = 1e-10  # on reduced costs, relative to the gradient of the assets held
CERTIFIED = 1e-7  # the gap to the lower bound, on the same scale, at which weights are optimal
FEW_FIXED = 12  # assets held on a bound, up to which a cold start does without the whole gradient
PATIENCE = 5  # rounds without gain before Bland's rule, which cannot cycle, takes over
# By how much a scaled row may be missed in an answer, and once a high penalty has not brought it
# closer. The checker allows 1e-8.
REACH, LAST_REACH = 1e-10, 2e-9
FIRST_PENALTY, HIGH_PENALTY, LAST_PENALTY = 4.0, 1e4, 1e14  # in sizes of the gradient


@cache
def solver() -> int:
    """Return the address of the compiled solver, which `new_state` takes."""
    one, table = read_only(np.ones(1)), read_only(np.ones((1, 1)))
    example = new_state(Risk(table, False), (table, one, one, one, one), 0, 1, 0, 0.0)
    return address_of(_optimise, example, 0.0)


@kernel
def solve(state: State, cutoff: float) -> tuple[int, float, float]:
    """Solve from the weights in `state.x`. Return the status, the objective and a lower bound.

    It stops with CUT_OFF once the bound reaches `cutoff`, and also when `state.clock` runs out.
    """
    return optimise(state, cutoff)


@inner
def optimise(state: State, cutoff: float) -> tuple[int, float, float]:
    """Do `solve` from within a kernel."""
    outcome: tuple[int, float, float] = call_solver(state.solver, state, float(cutoff))
    return outcome


@addressed
def _optimise(state: State, cutoff: float) -> tuple[int, float, float]:
    """Run rounds of pricing and descent. `optimise` calls it by its address."""
    scalars, bound, reach, unit = state.scalars, -np.inf, REACH, 0.0
    rounds, stalled, best, last_outside, retried = 0, 0, np.inf, np.inf, False
    quadratic = len(state.kinks) == 0 and dot(state.slopes[0], state.slopes[0]) == 0
    while True:
        stranded = rounds == 0 and state.factor.size[0] <= 1 and not _start_cold(state)
        if scalars[DISTANCES]:
            keep_to_pieces(state)
        _settle_rows(state)
        if stranded:  # the rows may be missed, and the slacks then take that up
            _free_the_interior(state, len(state.synced))
        held, moved = refresh(state)
        objective, size = _value(state, held)
        if rounds == 0:
            unit = scalars[RHO] + size
            scalars[PENALTY] = FIRST_PENALTY * unit
        _renew_pieces(state)
        restore_rank(state)
        outside = mark_moves(state)
        penalised = objective + scalars[PENALTY] * outside
        stalled = 0 if penalised < best - 1e-15 * size else stalled + 1
        best, rounds = min(best, penalised), rounds + 1
        # Reduced costs at the level of round-off gain nothing, however long they are followed.
        priced = 1e-3 * priced_sum(state, TERMS)
        tolerance = TOLERANCE * (size + priced) * (1 + min(stalled, 100))
        settled = load_costs(state, tolerance)
        count, wanted, feasible = 0, False, outside <= reach and abs(objective) < np.inf
        if settled or moved or rounds > 1:  # else a bound has changed, and a step comes first
            subtract_prices(state, state.prices, state.product, state.costs)
            if scalars[DISTANCES]:
                orient(state)
            wanted = score_gains(state, tolerance)
            converged, cycling = settled and not wanted, stalled > PATIENCE
            work = product_work(state.risk, moved) + state.rows.size + 8 * len(state.x)
            late = out_of_time(state.clock, work) or (settled and wanted and not has_room(state))
            if converged or cycling or late or cutoff < np.inf:
                bound = max(bound, lower_bound(state, objective, outside, quadratic))
            if bound >= cutoff:
                return CUT_OFF, objective, bound
            if (
                feasible
                and (converged or cycling)
                and objective - bound <= size * (CERTIFIED if converged else TOLERANCE)
            ):
                return OPTIMAL, objective, bound
            if not feasible and (converged or cycling) and bound > objective_ceiling(state):
                return INFEASIBLE, objective, np.inf
            stuck = stalled > (100 + 20 * len(state.x) if settled else 120) or not best < np.inf
            stuck |= converged and (feasible or scalars[PENALTY] > LAST_PENALTY * unit)
            if late or (stuck and retried):
                return FEASIBLE if feasible else UNDECIDED, objective, bound
            if stuck:  # huge prices or a worn factor hide the answer, and a new start sheds both
                forget_factor(state)
                rounds, stalled, best, retried = 0, 0, np.inf, True
                continue
            if converged:
                reach = LAST_REACH if scalars[PENALTY] > HIGH_PENALTY * unit else reach
                scalars[PENALTY], best = 100 * scalars[PENALTY], np.inf
                continue
            count = choose_candidates(state, cycling)
        improve(state, count, tolerance, settled, wanted, stalled > PATIENCE)
        slow = not feasible and outside > 0.8 * last_outside
        if slow and scalars[PENALTY] < 1e-2 * HIGH_PENALTY * unit:
            scalars[PENALTY], best = 5 * scalars[PENALTY], np.inf
        last_outside = outside if rounds > 1 else np.inf


@inner
def _settle_rows(state: State) -> None:
    """Put what is off a bound by round-off back on it, and make the slacks fit the weights."""
    n, x = len(state.synced), state.x
    for i in free_variables(state):
        x[i] = _snapped(state, i, x[i], UNSEEN)
    row_sums(state.rows, x[:n], state.by_row[MISSES], state.by_row[TERMS])
    for r in range(len(state.rows)):
        value, terms = state.by_row[MISSES, r], state.by_row[TERMS, r]
        unseen = UNSEEN + 4e-15 * terms
        if state.is_free[n + r] or not abs(value - x[n + r]) <= unseen:
            x[n + r] = value
        x[n + r] = _snapped(state, n + r, x[n + r], unseen)
        state.by_row[MISSES, r], state.by_row[TERMS, r] = value - x[n + r], terms + abs(value)


@inner
def _snapped(state: State, i: int, value: float, unseen: float) -> float:
    inside: float = min(max(value, state.lower[i]), state.upper[i])
    return inside if abs(value - inside) <= unseen else value


@inner
def _value(state: State, held: int) -> tuple[float, float]:
    """Return the objective, and the size that scales the tolerances."""
    objective, size, slopes, curvatures = 0.0, 0.0, state.slopes, state.curvatures
    for i in state.pool[:held]:
        x = state.x[i]
        gradient = state.product[i] + curvatures[0, i] * x
        objective += x * (gradient / 2 + slopes[0, i])
        size += abs(x) * (abs(gradient) + (0.0 if len(state.kinks) else abs(slopes[0, i])))
        for p in range(len(state.kinks)):
            end, start = max(x, state.kinks[p, i]), max(0.0, state.kinks[p, i])
            bend = (curvatures[p + 1, i] - curvatures[p, i]) * (end + start) / 2
            objective += (end - start) * (slopes[p + 1, i] - slopes[p, i] + bend)
    if len(state.kinks):
        size += abs(objective)
    return objective, size + 1e-4 * state.scalars[RHO] + state.scalars[SIZE]


@inner
def _renew_pieces(state: State) -> None:
    """Find the free variables' pieces, and fix any whose curvature is no longer the factor's."""
    for position in range(state.factor.size[0] - 1, -1, -1):
        i = state.free[position]
        curvature = state.pieces[i, CURVATURE]
        take_piece(state, i, state.x[i] <= state.pieces[i, LEFT])
        if state.pieces[i, CURVATURE] != curvature:
            fix(state, position)


@inner
def _start_cold(state: State) -> bool:
    """Free the variables that lie within a piece, and move toward the optimum over those alone.

    While few other assets are held, that takes no pass over the market, and it meets the rows with
    no penalty. A limit that was binding is taken to bind still. Returns whether it got there.
    """
    n, x, step, pool, prices = len(state.synced), state.x, state.step, state.pool, state.prices
    needed, arrived, state.scalars[PENALTY] = state.by_row[MISSES], False, 0.0
    for r in range(len(prices)):
        low, high = state.lower[n + r], state.upper[n + r]
        if x[n + r] != low and x[n + r] != high:
            x[n + r] = min(max(dot(state.rows[r][:n], x), low), high)
    fixed = _free_the_interior(state, 0)
    while fixed <= FEW_FIXED and not arrived:
        free = free_variables(state)
        if factor_gram(state, False) >= 0 or out_of_time(state.clock, 2 * len(free) ** 2):
            break
        for r in range(len(prices)):
            needed[r] = 0.0 if state.is_free[n + r] else x[n + r]
            for j in pool[:fixed]:
                needed[r] -= state.rows[r, j] * x[j]
            prices[r] = state.scalars[RHO] * needed[r]  # ρÃᵀÃ is no part of the gradient
        for position, i in enumerate(free):
            step[position] = -state.pieces[i, SLOPE]
            for j in pool[: fixed if i < n else 0]:
                step[position] -= entry(state.risk, i, j) * x[j]
        sloped = dot(step[: len(free)], step) > 0
        if sloped:
            cholesky.solve_lower(state.factor, step)
        for _ in range(1 + sloped):  # large slopes cancel, and leave round-off
            project(state, step, needed, prices)
        cholesky.solve_upper(state.factor, step)
        for r in range(len(prices)):
            prices[r] = -prices[r]
        for position, i in enumerate(free):
            step[position] -= x[i]
        length, blocking = ratio_test(state)
        for position, i in enumerate(free):
            x[i] += length * step[position]
        arrived = blocking < 0
        if not arrived:
            state.scalars[ITERATIONS] += 1
            i = pool[fixed] = stop_at_end(state, blocking)
            fixed += i < n and x[i] != 0
    return arrived


@routine
def _free_the_interior(state: State, first: int) -> int:
    """Free the variables from this one on. Count the held assets left, and list them in `pool`."""
    n, m, x, fixed = len(state.synced), len(state.rows), state.x, 0
    # Past half of a factor that cannot hold every variable, pricing takes in the rest.
    most = n if len(state.free) == n + 2 * m else len(state.free) // 2 - m
    for i in range(first, n + m):
        if (x[np.uintp(i)] == 0 and i < n) or state.is_free[i]:
            continue
        k = state.factor.size[0]
        if x[i] != state.lower[i] and x[i] != state.upper[i] and (i >= n or k < most):
            take_piece(state, i, True)
            inside = state.pieces[i, LEFT] < x[i] < state.pieces[i, RIGHT]
            if inside and not out_of_time(state.clock, k * (k + len(state.exposures))):
                release(state, i, 0.0)
                # One that the others replicate stays where it is, until pricing asks for it.
                if state.factor.inverse[k] ** 2 * (state.variances[i] + state.scalars[RHO]) > 1e10:
                    fix(state, k)
        state.pool[fixed] = i
        fixed += i < n and not state.is_free[i]
    return fixed
