"""Algorithm 1, version 2: K times, solve one QP for each row that remains, and drop the best.

Departure: PIQP, the fastest general solver on these problems, takes the place of XPRESS.
"""

import foliobench as fb
from reference_impls import citations
from reference_impls.backends import piqp_qp
from reference_impls.moments import needs_covariance
from reference_impls.progress import Progress
from reference_impls.scenario_filter._general import history, without_rows


@fb.method(
    "nested-qp",
    solves=fb.ScenarioFilter,
    kind="paper",
    roles=["proposal"],
    citation=citations.PUERTO,
    needs=["piqp"],
    extra="peers",
    applies=needs_covariance,
)
def solve(instance: fb.ScenarioFilter, time_limit: float) -> fb.Result:
    progress, dropped = Progress(time_limit), list[int]()
    for step in range(1, instance.drop + 1):
        variances = {}
        for row in sorted(set(range(len(history(instance)))) - set(dropped)):
            if not progress.left:
                raise fb.NoSolutionError(f"Time ran out in step {step} of {instance.drop}.")
            variances[row], _ = without_rows(instance, [*dropped, row], piqp_qp.solve)
        progress.iterations += len(variances)
        dropped.append(min(variances, key=variances.__getitem__))
        if variances[dropped[-1]] == float("inf"):
            raise fb.NoSolutionError(f"No row to drop in step {step} lets the return be met.")
    progress.offer(*without_rows(instance, dropped, piqp_qp.solve), sorted(dropped))
    return progress.result(optimal=instance.drop <= 1)
