"""From the options of `foliobench solve` to an instance of the cardinality track."""

from foliobench.portfolio.request import Context, SolveOptions
from foliobench.tracks.cardinality.problem import Cardinality
from foliobench.tracks.mean_variance import request as mean_variance


def build(context: Context) -> Cardinality:
    request, target = context.request, mean_variance.build(context).target_return
    assert request.max_assets is not None
    return Cardinality(
        context.market, target, request.max_assets, request.min_weight or 0.0, request.upper
    )


OPTIONS = SolveOptions(
    build, takes=("max_assets", "target_return", "cap", "min_weight"), selected_by="max_assets"
)
