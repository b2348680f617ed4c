import highspy
import pytest

import foliobench as fb
from foliobench.data.hard_cases import returns

MARKET = fb.Market.from_returns(returns(6, 30))


def others_model_solves(threads):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    solver.addVars(1, [0.0], [1.0])
    solver.run()
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.fixture(autouse=True)
def no_pool_of_threads():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize(
    ("instance", "method"),
    [
        (fb.MeanVariance(MARKET), "highs"),
        (fb.MeanVariance(MARKET), "psdvm"),
        (fb.Frontier(MARKET, [1.0, 10.0]), "dense-highs"),
        (fb.ScenarioFilter(MARKET, None, 0), "markowitz"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.track,
)
def test_highs_is_shared_with_code_that_uses_other_thread_counts(instance, method):
    optimum = fb.verify(instance, fb.solve(instance, method)).objective
    assert others_model_solves(threads=3)
    assert fb.verify(instance, fb.solve(instance, method)).objective == pytest.approx(optimum)
    assert others_model_solves(threads=2)
