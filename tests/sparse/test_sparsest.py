import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foliobench as fb
from foliobench.data.hard_cases import HARD, returns
from foliobench.suites import building
from foliobench.suites.files import load_suite
from reference_impls.sparsest._concave import Concave

from support.markets import LEVELS, hard_market, markets, target_at
from support.oracles import least_by_supports
from support.real_data import real

METHODS = fb.methods("sparsest")


def with_optimum(market, target, share):
    """An instance whose limit lies between two of the least variances, and its fewest assets."""
    values = np.array(least_by_supports(market, target, len(market.mean)))
    low, high = values[-1], values[np.isfinite(values)][0]
    instance = fb.Sparsest(market, target, low + share * (high - low))
    return instance, 1 + int(np.argmax(values <= instance.variance_limit))


@st.composite
def problems(draw, shares=(0.0, 0.01, 0.1, 0.5, 1.5), **options):
    market, _ = draw(markets(most=7, **options))
    target = target_at(market, 1.0, draw(LEVELS))
    return with_optimum(market, target, draw(st.sampled_from(shares)))


def count(instance, method, **options):
    verdict = fb.verify(instance, fb.solve(instance, method, **options))
    assert verdict.violations == ()
    return verdict.objective


@given(problems())
def test_the_tuned_methods_agree_with_brute_force(problem):
    instance, fewest = problem
    result = fb.solve(instance, "branch-and-bound")
    assert (result.status, result.bound) == ("optimal", fewest)
    assert count(instance, "branch-and-bound") == count(instance, "swap-search") == fewest


# The concave approach is a heuristic. The budget under which it misses nothing here is 7 assets and
# 100 local searches, a fifth of the paper's. No example is filtered out.
@settings(max_examples=25)
@given(problems(shares=(0.01, 0.1, 0.5, 1.5), plain=True))
def test_the_papers_methods_agree_with_brute_force(problem):
    instance, fewest = problem
    assert count(instance, "miqp") == count(instance, "basin-hopping", searches=100) == fewest


@pytest.mark.parametrize("case", HARD)
def test_every_method_is_feasible_on_the_hard_cases(case):
    market, _ = hard_market(case)
    instance, fewest = with_optimum(market, target_at(market, 1.0, 0.5), 0.2)
    counts = {method.name: count(instance, method.name, **method.tiny) for method in METHODS}
    assert min(counts.values()) == counts["branch-and-bound"] == counts["swap-search"] == fewest


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_at_and_below_the_least_variance(method):
    market = fb.Market.from_returns(returns(9, 40))
    relaxed = fb.MeanVariance(market, target_at(market, 1.0, 0.5))
    least = fb.verify(relaxed, fb.solve(relaxed))
    instance = fb.Sparsest(market, relaxed.target_return, least.objective)
    assert count(instance, method.name, **method.tiny) == least.assets_held
    with pytest.raises(fb.InfeasibleError, match=f"starts at {str(least.objective)[:9]}"):
        fb.solve(fb.Sparsest(market, relaxed.target_return, least.objective * 0.999), method.name)


@pytest.mark.parametrize("surrogate", ["log", "exp"])
@settings(max_examples=30)
@given(st.integers(0, 1000), st.booleans())
def test_frank_wolfe_descends_and_the_reduced_one_revives_no_zero(surrogate, seed, reduced):
    market = fb.Market.from_returns(returns(20, 50, seed))
    target = target_at(market, 1.0, 0.5)
    relaxed = fb.MeanVariance(market, target)
    instance = fb.Sparsest(market, target, 1.2 * fb.verify(relaxed, fb.solve(relaxed)).objective)
    problem = Concave(instance, surrogate, 60)
    start = problem.random_start(np.random.default_rng(seed))
    assert fb.verify(instance, fb.Result(start)).feasible
    points = np.array(list(problem.steps(start, reduced)))
    values = [problem.surrogate.value(point) for point in (start, *points)]
    assert len(points) >= 1
    assert np.all(np.diff(values) <= 1e-6)
    assert not reduced or np.all(np.diff((points > 0).astype(int), axis=0) <= 0)


def test_the_checker_holds_the_risk_limit_and_counts_dust():
    instance = fb.Sparsest(fb.Market([0.01, 0.02, 0.03], np.eye(3)), 0.02, 0.5)
    assert fb.verify(instance, fb.Result([0.5, 0, 0.5])).objective == 2
    assert fb.verify(instance, fb.Result([0.5, 1e-30, 0.5])).objective == 3
    (violation,) = fb.verify(instance, fb.Result([0, 1, 0])).violations
    assert (violation.constraint, violation.size) == ("risk", 0.5)


def test_markowitz_holds_at_most_ten_assets_at_117_of_the_ftse_grid():
    real("cesarone-ftse100")
    cases = load_suite("sparsest-grid").select(datasets=["ftse-79"]).cases
    assert len(cases) == 245 * 4
    refused = 0
    for case in cases[::4]:
        try:
            building.build(case.recipe())
        except fb.InputError as error:
            refused += "α_min" in str(error)
    assert refused == 117
