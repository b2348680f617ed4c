"""The closed forms that spare the tree its solves at the last two places."""

import numba
import numpy as np
import pytest

import foliobench as fb
from reference_impls.common.progress import Progress
from reference_impls.kernel.vectors import extremes
from reference_impls.search.selection import Selection
from reference_impls.search.trees import least_variance_tree

from support.oracles import least_by_supports


def tracking(assets, seed):
    """The relaxation holds nearly every asset, so the tree is deep."""
    returns = fb.synthetic_market(assets, 60, seed=seed).returns
    return fb.Market.from_returns(returns - returns.mean(axis=1, keepdims=True))


def search(instance):
    progress, tree = Progress(60), least_variance_tree(Selection(instance))
    *_, (variance, _) = tree.improvements(progress, 60)
    assert tree.proven
    return variance, progress.iterations


@pytest.mark.parametrize("seed", range(4))
def test_no_optimum_is_screened_out(seed):
    market, least = tracking(11, seed), 0.2 * (seed > 1)
    target = float(np.median(market.mean)) if seed % 2 else None
    optima = least_by_supports(market, target, 4, least)
    for count in (2, 3, 4):
        variance, _ = search(fb.Cardinality(market, target, count, least))
        assert variance == pytest.approx(optima[count - 1], rel=1e-6)


def test_pairs_take_far_fewer_nodes_than_there_are_assets():
    assert search(fb.Cardinality(tracking(50, 0), None, 2))[1] < 25


def test_the_extremes_of_values_of_either_sign():
    compiled = numba.njit(lambda values: extremes(values))
    for values in ([3.0], [-2.0, -7.5, -1e-300], [0.0, -np.inf, 4.0], np.sin(np.arange(99))):
        assert compiled(np.array(values)) == (min(values), max(values))
