"""Depth-first branch and bound over the rows to drop.

A node has rows that are kept and rows that are dropped. More rows can only add to a sum of squares,
so the least one over the kept rows bounds every completion. A node branches on the undecided row of
the largest residual: first drop it, which changes no bound, then keep it.
"""

from typing import NamedTuple

import numpy as np

from foliobench import Array, Indices
from reference_impls.kernels.active_set import optimise
from reference_impls.kernels.jit import inner, kernel
from reference_impls.kernels.qp import held_assets, set_target
from reference_impls.kernels.scenarios import Scenarios, below, find_residuals, least_squares
from reference_impls.kernels.vectors import copy

LEVEL, NODES = range(2)  # places in `Tree.counts`; the level is the number of rows dropped
BEST, BOUND = range(2)  # places in `Tree.values`
OPEN, DROPPED = -1, -2  # in `Tree.state`; a kept row has the level at which it was kept


class Tree(NamedTuple):
    rows: Scenarios
    keep: float  # a node is pruned at best × keep − slack
    slack: float
    ranks: Indices  # for each asset, its periods from the worst return to the best
    counts: Indices
    values: Array
    state: Indices
    path: Indices  # the rows dropped, by level
    saved: Array  # by level: the weights from which keeping that row starts
    best: Array
    best_kept: Array


def new_tree(rows: Scenarios, drop: int, value: float, keep: float, slack: float) -> Tree:
    """A search for a sum of squares below `value`, branching first by the weights in `rows.qp`."""
    n, periods = rows.series.shape
    return Tree(
        rows,
        keep,
        slack,
        np.argsort(rows.series, axis=1),
        np.zeros(2, np.intp),
        np.array([value, 0.0]),
        np.full(periods, OPEN, np.intp),
        np.zeros(drop, np.intp),
        np.empty((drop, n)),
        np.zeros(n),
        np.zeros(periods),
    )


@kernel
def advance(tree: Tree, nodes: int) -> bool:
    """Go on for this many nodes, or to the next better portfolio. True once the tree is spent."""
    rows, before = tree.rows, tree.values[BEST]
    for _ in range(nodes):
        tree.counts[NODES] += 1
        kept = 0
        for t in range(len(rows.kept)):
            rows.kept[t] = tree.state[t] >= 0
            kept += tree.state[t] >= 0
        if kept == len(rows.kept) - len(tree.path):
            _leaf(tree)
        elif kept < 2 or _may_improve(tree):
            _dive(tree)
        if not _backtrack(tree):
            return True
        if tree.values[BEST] < before:
            break
    return False


@inner
def _cutoff(tree: Tree) -> float:
    return float(tree.values[BEST] * tree.keep - tree.slack)


@inner
def _may_improve(tree: Tree) -> bool:
    rows, cutoff = tree.rows, _cutoff(tree)
    bound = least_squares(rows, False, cutoff)
    # The return of a part of the rows says nothing of the whole. But even if each asset could drop
    # its own worst rows the portfolio must reach the target, and likewise from above.
    for sign in (1.0, -1.0):
        if bound < cutoff and (sign > 0 or rows.exact) and not np.isnan(rows.target):
            reach = 0.0
            for j in held_assets(rows.qp):
                reach += rows.qp.x[j] * _completed_mean(tree, j, sign)
            if sign * (reach - rows.target) < -1e-9 * abs(rows.target):
                for j in range(len(rows.means)):
                    rows.means[j] = _completed_mean(tree, j, sign)
                set_target(rows.qp, rows.means, rows.target)
                bound = below(rows, optimise(rows.qp, cutoff / 2), cutoff)
                break
    if tree.counts[LEVEL] == 0 and bound < cutoff:
        tree.values[BOUND] = max(tree.values[BOUND], bound)  # all that is open lies below this node
    return bound < cutoff


@inner
def _completed_mean(tree: Tree, j: int, sign: float) -> float:
    """Asset j's mean if the drops that remain fall on its worst open rows; or on its best."""
    series, periods = tree.rows.series[j], len(tree.state)
    total, left = 0.0, len(tree.path) - tree.counts[LEVEL]
    for rank in range(periods):
        t = tree.ranks[j, rank if sign > 0 else periods - 1 - rank]
        if tree.state[t] == OPEN and left > 0:
            left -= 1
        elif tree.state[t] != DROPPED:
            total += series[t]
    return float(total / (periods - len(tree.path)))


@inner
def _dive(tree: Tree) -> None:
    """Drop the open rows of the largest residuals, down to a leaf."""
    rows = tree.rows
    find_residuals(rows)
    for level in range(tree.counts[LEVEL], len(tree.path)):
        row, top = -1, -1.0
        for t in range(len(tree.state)):
            if tree.state[t] == OPEN and rows.residuals[t] > top:
                row, top = t, rows.residuals[t]
        tree.state[row], tree.path[level] = DROPPED, row
        copy(tree.saved[level], rows.qp.x)
    tree.counts[LEVEL] = len(tree.path)
    for t in range(len(rows.kept)):
        rows.kept[t] = tree.state[t] != DROPPED
    _leaf(tree)


@inner
def _leaf(tree: Tree) -> None:
    found = least_squares(tree.rows, True, _cutoff(tree))
    if found < np.inf:
        tree.values[BEST] = found
        copy(tree.best, tree.rows.qp.x)
        copy(tree.best_kept, tree.rows.kept)


@inner
def _backtrack(tree: Tree) -> bool:
    """Keep the row dropped last, and return to the weights from before. False at the root."""
    level = tree.counts[LEVEL] - 1
    if level < 0:
        return False
    for t in range(len(tree.state)):
        if tree.state[t] > level:
            tree.state[t] = OPEN
    tree.state[tree.path[level]], tree.counts[LEVEL] = level, level
    copy(tree.rows.qp.x, tree.saved[level])
    return True
