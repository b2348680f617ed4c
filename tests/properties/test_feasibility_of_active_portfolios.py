"""Whatever a method returns meets every limit, on instances where those limits bind."""

from contextlib import suppress

import pytest
from hypothesis import given

import foliobench as fb
from reference_impls.active import relax_and_round
from reference_impls.active._mandate import ActiveModel

from support.mandates import LOOSE, changed, mandate, mandates

CASES = [mandate(seed, most=8)[0] for seed in range(16)]
NO_LIMITS = LOOSE | {"max_assets": 99, "max_active_share": 1.0, "min_weight": 1e-4}
HYBRIDS = ["random-hybrid", "random-hybrid-retry", "random-hybrid-unguided"]


def check(instance, result):
    verdict = fb.verify(instance, result)
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(result.trace[-1][1], abs=1e-12)


def check_hybrid(name, cases=CASES, **options):
    """A hybrid may give up, but not so often that nothing is tested."""
    answers = 0
    for instance in cases:
        with suppress(fb.NoSolutionError):
            check(instance, fb.solve(instance, name, cores=1, exchanges=2, rounds=2, **options))
            answers += 1
    assert answers >= len(cases) / 3, "too few answers"


@given(mandates(most=9))
def test_the_tuned_method_is_feasible_and_knows_its_objective(case):
    check(case[0], fb.solve(case[0]))


@pytest.mark.parametrize("name", HYBRIDS)
@pytest.mark.slow
def test_a_hybrid_is_feasible_and_knows_its_objective(name):
    check_hybrid(name)


@pytest.mark.slow
def test_the_generators_search_is_feasible_and_knows_its_objective():
    """So short a training cannot aim at a count or a floor. The tests above keep those."""
    pytest.importorskip("torch")
    free = {"min_assets": 1, "max_assets": 99, "min_active_share": 0, "min_tracking_error": 0}
    cases = [changed(case, **free) for case in CASES[:8]]
    check_hybrid("gan-hybrid", cases, steps=40, hidden=16, searches=2)


@pytest.mark.parametrize("limit", NO_LIMITS)
def test_a_method_that_ignored_any_one_limit_would_be_caught(limit):
    answers = ((case, fb.solve(changed(case, **{limit: NO_LIMITS[limit]}))) for case in CASES)
    assert any(fb.verify(case, result).violations for case, result in answers)


def test_the_textbook_rival_is_feasible_and_needs_its_cuts_for_that(monkeypatch):
    def answers():
        count = 0
        for instance in CASES:
            with suppress(fb.NoSolutionError):
                check(instance, fb.solve(instance, "relax-and-round"))
                count += 1
        return count

    with_cuts = answers()
    monkeypatch.setattr(relax_and_round, "cuts_at", lambda mandate, weights: [])
    assert answers() < with_cuts >= len(CASES) / 2


@pytest.mark.parametrize("limit", ["min_tracking_error", "min_active_share"])
def test_a_hybrid_that_overlooks_a_violation_is_caught(monkeypatch, limit):
    misses = ActiveModel.misses

    def overlooking(self, weights):
        return {name: size for name, size in misses(self, weights).items() if name != limit}

    monkeypatch.setattr(ActiveModel, "misses", overlooking)
    with pytest.raises(AssertionError, match="Violation"):
        check_hybrid("random-hybrid")
