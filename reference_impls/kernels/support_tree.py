"""Depth-first branch and bound over supports, with the count relaxed.

A node has assets that are counted and assets that are excluded. It branches on the largest weight
that is neither: first count it, which changes no bound unless there is a minimum weight, then
exclude it. With one place left, closed-form bounds settle all of its candidates at once.
"""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.active_set import OPTIMAL, STALLED, optimise, solver
from reference_impls.kernels.additions import bound_additions, push
from reference_impls.kernels.jit import inner, kernel
from reference_impls.kernels.qp import Qp, fix, new_qp, set_target
from reference_impls.kernels.support import DUST, Supports, solve_support, take_weights

LEVEL, NODES, DOUBTS = range(3)  # places in `Tree.counts`
BEST, BOUND = range(2)  # places in `Tree.values`
OPEN, COUNTED = -1, -2  # in `Tree.state`; an excluded asset has the level of its exclusion


class Tree(NamedTuple):
    space: Supports
    qp: Qp
    most: int
    least: float
    keep: float  # a node is pruned at best × keep − slack
    slack: float
    counts: Indices
    values: Array
    best: Array
    state: Indices
    saved: Array  # by level: the weights from which its exclusion starts


def new_tree(
    space: Supports, most: int, least: float, value: float, keep: float, slack: float
) -> Tree:
    """A search for a variance below `value`."""
    n = len(space.mean)
    return Tree(
        space,
        new_qp(space.sets.cov, False, space.upper, solver()),
        most,
        least,
        keep,
        slack,
        np.zeros(3, np.intp),
        np.array([value, 0.0]),
        np.zeros(n),
        np.full(n, OPEN, np.intp),
        np.empty((most, n)),
    )


@kernel
def advance(tree: Tree, nodes: int) -> bool:
    """Go on for this many nodes, or to the next better portfolio. True once the tree is spent."""
    qp, counts, values = tree.qp, tree.counts, tree.values
    if counts[NODES] == 0:
        set_target(qp, tree.space.mean, tree.space.target)
    before = values[BEST]
    for _ in range(nodes):
        counts[NODES] += 1
        status, _, half = optimise(qp, _cutoff(tree) / 2)
        counts[DOUBTS] += status == STALLED
        if counts[LEVEL] == 0 and status == OPTIMAL:
            values[BOUND] = 2 * half  # all that is still open lies below this node
        alive = status in (OPTIMAL, STALLED) and 2 * half < _cutoff(tree)
        if not (alive and _dive(tree, 2 * half)) and not _backtrack(tree):
            return True
        if values[BEST] < before:
            break
    return False


@inner
def _cutoff(tree: Tree) -> float:
    return float(tree.values[BEST] * tree.keep - tree.slack)


@inner
def _dive(tree: Tree, variance: float) -> bool:
    """Count assets while that leaves the relaxation as it is. True if it must be solved again."""
    qp, counts = tree.qp, tree.counts
    while True:
        j, level = _branching_asset(tree), counts[LEVEL]
        if j < 0:
            tree.values[BEST] = variance
            for i in range(len(qp.x)):
                tree.best[i] = qp.x[i] if qp.x[i] > DUST else 0.0
            return False
        if level == tree.most - 1:
            _fill_last_place(tree)
            return False
        for i in range(len(qp.x)):
            tree.saved[level, i] = qp.x[i]
        push(tree.space.sets, level, j)
        tree.state[j], qp.lower[j], counts[LEVEL] = COUNTED, tree.least, level + 1
        if qp.x[j] < tree.least:
            return True


@inner
def _branching_asset(tree: Tree) -> int:
    """−1 if the relaxed portfolio is feasible."""
    x, held, heaviest, light, top, top_light = tree.qp.x, 0, -1, -1, DUST, DUST
    for i in range(len(x)):
        if x[i] > DUST:
            held += 1
            if tree.state[i] == OPEN and x[i] > top:
                heaviest, top = i, x[i]
            if tree.state[i] == OPEN and top_light < x[i] < tree.least:
                light, top_light = i, x[i]
    return heaviest if held > tree.most else light


@inner
def _fill_last_place(tree: Tree) -> None:
    space, level = tree.space, tree.counts[LEVEL]
    members = space.sets.members
    alone = bound_additions(space.sets, level, space.bounds)
    if tree.least > 0 and alone < _cutoff(tree):
        _try(tree, members[:level])
    for j in range(len(space.bounds)):
        if space.bounds[j] < _cutoff(tree) and tree.state[j] == OPEN and space.upper[j] > 0:
            members[level] = j
            _try(tree, members[: level + 1])


@inner
def _try(tree: Tree, members: Indices) -> None:
    found = solve_support(tree.space, members, tree.qp.x, tree.least, _cutoff(tree))
    if found < np.inf:
        tree.values[BEST] = found
        take_weights(tree.space, members, tree.best)


@inner
def _backtrack(tree: Tree) -> bool:
    """Exclude the asset counted last, and return to the weights from before. False at the root."""
    qp, level = tree.qp, tree.counts[LEVEL] - 1
    if level < 0:
        return False
    for i in range(len(qp.x)):
        qp.x[i] = tree.saved[level, i]
        if tree.state[i] > level:
            tree.state[i], qp.upper[i] = OPEN, tree.space.upper[i]
    j = tree.space.sets.members[level]
    tree.state[j], qp.lower[j], qp.upper[j], tree.counts[LEVEL] = level, 0.0, 0.0, level
    for position in range(qp.factor.size[0] - 1, -1, -1):
        if qp.x[qp.free[position]] == 0:
            fix(qp, position)
    return True
