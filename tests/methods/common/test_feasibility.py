"""The methods have their own test of a portfolio, and never call the checker."""

import numpy as np
import pytest

import foliobench as fb
from reference_impls.common.feasibility import is_rebalanced

from support import trading
from support.contracts import uses


def test_it_agrees_with_the_checker_and_is_never_more_lenient():
    verdicts = []
    for seed in range(60):
        market, held, aversion, given = trading.drawn(seed)
        try:
            instance = fb.Rebalance(market, held, aversion, **given)
        except fb.InfeasibleError:
            continue
        best, random = fb.solve(instance).weights, np.random.default_rng(seed)
        for size in (0, 1e-9, 2e-8, 1e-3):
            move = random.normal(size=len(best))
            weights = best + size * (move - move.mean() * (seed % 4 > 0))
            theirs = fb.verify(instance, fb.Result(weights)).feasible
            ours = is_rebalanced(instance, weights)
            assert ours == theirs if size in (0, 1e-3) else ours <= theirs, (seed, size)
            verdicts.append(ours)
    assert 0.3 < np.mean(verdicts) < 0.7


@pytest.mark.parametrize(
    "line", ["own.violations(x)", "fb.verify(a, b)", "from foliobench import verify"]
)
def test_lint_finds_a_call_of_the_checker(line, tmp_path):
    (tmp_path / "method.py").write_text(f"verified = 1\n{line}\n")
    (place,) = uses(tmp_path, {"violations", "verify"})
    assert "method.py:2" in place
