"""Running the branch-and-bound kernel against the clock."""

import time
from collections.abc import Iterator

import foliobench as fb
from reference_impls.kernels import support_tree
from reference_impls.kernels.support import new_supports
from reference_impls.kernels.support_tree import BEST, BOUND, DOUBTS, NODES
from reference_impls.progress import Progress
from reference_impls.supports.limits import Limits

NODES_A_CALL = 200_000  # divided by the number of assets


class Tree:
    """A search of all supports of `most` assets for a variance below `value` × `keep` − `slack`."""

    def __init__(
        self, limits: Limits, most: int, value: float, keep: float = 1.0, slack: float = 0.0
    ) -> None:
        space = new_supports(limits.cov, limits.mean, limits.target, limits.upper, most)
        self._tree = support_tree.new_tree(space, most, limits.least, value, keep, slack)
        self._spent = False

    def improvements(self, progress: Progress, seconds: float) -> Iterator[tuple[float, fb.Array]]:
        tree, deadline = self._tree, time.perf_counter() + seconds
        while not self._spent and time.perf_counter() < deadline:
            value, nodes = tree.values[BEST], tree.counts[NODES]
            self._spent = support_tree.advance(tree, NODES_A_CALL // len(tree.best) + 1)
            progress.iterations += tree.counts[NODES] - nodes
            if tree.values[BEST] < value:
                yield float(tree.values[BEST]), tree.best

    @property
    def proven(self) -> bool:
        """Whether nothing better than the last improvement exists."""
        return self._spent and not self._tree.counts[DOUBTS]

    @property
    def bound(self) -> float:
        tree = self._tree
        pruned = tree.values[BEST] * tree.keep - tree.slack
        return max(0.0, float(pruned if self.proven else min(tree.values[BOUND], pruned)))
