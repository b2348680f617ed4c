"""Local search over supports. Closed-form bounds pick the swaps, and an exact solve confirms each.

A point of the search is a vector of weights, whose nonzeros are the support. Its value is its
variance, or infinity while the support is infeasible and the weights are only a guess.
"""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.additions import SPARE, bound_additions, leave_out, push
from reference_impls.kernels.jit import inner, kernel, routine
from reference_impls.kernels.support import Supports, solve_support, take_weights
from reference_impls.kernels.vectors import copy, largest

TRIES = 6  # exact solves for each asset left out; more than one is rare unless caps bind
GAIN = 1 - 1e-9
DESCEND, PAIRS, THIN = 0, -1, -2  # moves of `improve`, in place of a number of kicks
WANDER = 1.01  # kicks go on from a local optimum this near the best


class Search(NamedTuple):
    space: Supports
    least: float
    members: Indices
    trial: Indices
    tries: Indices
    current: Array
    kicked: Array


def new_search(space: Supports, least: float) -> Search:
    members, trial = np.zeros((2, len(space.small_mean) + 1), np.intp)
    current, kicked = np.zeros((2, len(space.mean)))
    return Search(space, least, members, trial, np.zeros(TRIES, np.intp), current, kicked)


@kernel
def improve(
    search: Search, best: Array, value: float, most: int, goal: float, kicks: int, seed: int
) -> tuple[float, int]:
    """Improve `best` in place, stopping at `goal`. Returns its value and the kicks used.

    DESCEND cuts the support down to `most` assets and descends. PAIRS tries every exchange of two
    assets. THIN drops assets for as long as a descent gets back to the goal. Kicks stop at the
    first that gains, and favour the early assets.
    """
    if kicks == DESCEND:
        _shrink(search, best, most)
        return _descend(search, best, most, goal), 0
    if kicks == PAIRS:
        return _exchange_pairs(search, best, value), 0
    if kicks == THIN:
        return _thin(search, best, value, goal), 0
    np.random.seed(seed)
    current, kicked, n = search.current, search.kicked, len(best)
    copy(current, best)
    for kick in range(kicks):
        copy(kicked, current)
        size = _list_members(search, kicked)
        for _ in range(2 + np.random.randint(3)):
            leaving = search.members[np.random.randint(size)]
            entering = int(n * np.random.random() ** 3)
            if kicked[entering] == 0 and search.space.upper[entering] > 0:
                kicked[entering], kicked[leaving] = kicked[leaving], 0.0
        found = _descend(search, kicked, most, goal)
        if found < value * GAIN:
            copy(best, kicked)
            return found, kick + 1
        if found <= value * WANDER:
            copy(current, kicked)
    return value, kicks


@inner
def _list_members(search: Search, weights: Array) -> int:
    size = 0
    for i in range(len(weights)):
        search.members[size] = i
        size += weights[i] != 0
    return size


@inner
def _thin(search: Search, best: Array, value: float, goal: float) -> float:
    trial = search.kicked
    copy(trial, best)
    while _list_members(search, trial) > 1:
        most = _list_members(search, trial) - 1
        _shrink(search, trial, most)
        found = _descend(search, trial, most, goal)
        if found > goal:
            break
        value = found
        copy(best, trial)
    return value


@routine
def _shrink(search: Search, weights: Array, most: int) -> None:
    """Drop the smallest weights, half of the surplus at a time, and solve again in between."""
    size = _list_members(search, weights)
    while size > most:
        for _ in range((size - most + 1) // 2):
            smallest = search.members[0]
            for i in search.members[:size]:
                smallest = i if weights[i] < weights[smallest] else smallest
            weights[smallest] = 0.0
            size = _list_members(search, weights)
        if size > most:
            _accept(search, search.members[:size], weights, 0.0, np.inf)
            size = _list_members(search, weights)


@inner
def _accept(search: Search, members: Indices, weights: Array, least: float, value: float) -> float:
    """Move to this support if it beats `value`. Returns the new value."""
    found = solve_support(search.space, members, weights, least, value * GAIN)
    if found < np.inf:
        take_weights(search.space, members, weights)
    return min(found, value)


@routine
def _descend(search: Search, weights: Array, most: int, goal: float) -> float:
    """Add, swap or drop one asset at a time, taking the first move that gains."""
    sets, members = search.space.sets, search.members
    size = _list_members(search, weights)
    value = _accept(search, members[:size], weights, search.least, np.inf)
    turn, loaded = 0, 0
    while value > goal:
        size, before = _list_members(search, weights), value
        for level in range(size):  # the levels below the first change still hold
            if level >= loaded or sets.members[level] != members[level]:
                push(sets, level, members[level])
                loaded = level + 1
        if size < most:
            value = _complete(search, size, size, -1, weights, value)
        for _ in range(size):
            if value < before:
                break
            turn = (turn + 1) % size
            leave_out(sets, size, turn)
            value = _complete(search, SPARE, size, turn, weights, value)
        if value == before:
            break
    return value


@routine
def _complete(
    search: Search, level: int, size: int, without: int, weights: Array, value: float
) -> float:
    """Try the most promising additions to the first `size` members, less the one at `without`."""
    space, trial, scores = search.space, search.trial, search.space.bounds
    alone = bound_additions(space.sets, level, scores)
    for j in range(len(scores)):
        scores[j] = -scores[j] if (scores[j] < alone) & (space.upper[j] > 0) else -np.inf
    count = 0
    for position in range(size):
        scores[space.sets.members[position]] = -np.inf
        trial[count] = space.sets.members[position]
        count += position != without
    for j in search.tries[: largest(scores, -value * GAIN, search.tries)]:
        trial[count] = j
        found = _accept(search, trial[: count + 1], weights, search.least, value)
        if found < value:
            return found
    if search.least > 0 and count > 0 and alone < value:  # a forced minimum can make less more
        return _accept(search, trial[:count], weights, search.least, value)
    return value


@inner
def _exchange_pairs(search: Search, weights: Array, value: float) -> float:
    """With few assets the return equation pins the weights, and single swaps cannot get out."""
    sets, size = search.space.sets, _list_members(search, weights)
    for first in range(size):
        for second in range(first + 1, size):
            level = 0
            for position in range(size):
                if position != first and position != second:
                    push(sets, level, search.members[position])
                    level += 1
            for j in range(len(weights)):
                if weights[j] == 0 and search.space.upper[j] > 0:
                    push(sets, level, j)
                    found = _complete(search, level + 1, level + 1, -1, weights, value)
                    if found < value:
                        return found
    return value
