"""The stored row: one method, on one instance, with one seed."""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from foliobench.harness.recipes import Json, dataset_of, digest
from foliobench.problems.arrays import Array
from foliobench.problems.result import relative_gap
from foliobench.problems.tolerances import EXACT

FORMAT = 1

FEASIBLE, INFEASIBLE, NOT_RUN = "feasible", "infeasible", "not-run"
ERROR, NO_SOLUTION, CRASHED, LATE, MEMORY = "error", "no-solution", "crashed", "late", "memory"

# A solver's own clock and tolerances differ a little from the harness's.
TRACE_SLACK, TRACE_GAP = 1.05, EXACT


@dataclass(frozen=True, kw_only=True)
class Row:
    """docs/results.md describes the fields."""

    format: int = FORMAT
    suite: str
    instance: str
    recipe: Json
    facts: Json
    method: str
    about: Json
    seed: int
    time_limit: float
    outcome: str
    cause: str | None = None
    timing: Json = field(default_factory=dict)
    claim: Json = field(default_factory=dict)
    verdict: Json = field(default_factory=dict)
    out_of_sample: Json = field(default_factory=dict)
    backtest: Json = field(default_factory=dict)
    machine: Json
    versions: Json
    commit: str | None
    created: str
    weights: Json = field(default_factory=dict)

    @property
    def track(self) -> str:
        return str(self.recipe["track"])

    @property
    def dataset(self) -> str:
        return dataset_of(self.recipe["market"])

    @property
    def slot(self) -> tuple[str, str, str, str, str, int]:
        """A later row with the same slot takes this one's place."""
        return self.machine["id"], self.suite, self.track, self.instance, self.method, self.seed

    @property
    def settings(self) -> str:
        """A row is run again when this changes."""
        code = self.about["source_hash"], self.about["options"], self.versions
        return digest([self.recipe, code, self.time_limit, self.outcome == NOT_RUN and self.cause])


def trace_fault(
    trace: Sequence[Sequence[float | None]], objective: float, seconds: float, floor: float
) -> str | None:
    """Why a trace cannot belong to a call of so many seconds that ended at this objective."""
    for time, value in trace:
        if time is None or not 0 <= time <= seconds * TRACE_SLACK:
            when = "no finite time" if time is None else f"{time:.3g} s"
            return f"its trace has a step at {when}, and the call took {seconds:.3g} s"
        if value is not None and relative_gap(objective, value, floor) > TRACE_GAP:
            return f"its trace reaches {value:.8g}, and its answer only {objective:.8g}"
    return None


def pack(weights: Array) -> Json:
    """Weights as text, bit for bit. Like bytes of the numbers go together, to compress better."""
    planes = np.ascontiguousarray(weights, "<f8").reshape(-1).view(np.uint8).reshape(-1, 8).T
    data = base64.b64encode(zlib.compress(planes.tobytes())).decode()
    return {"shape": list(weights.shape), "data": data}


def unpack(packed: Json) -> Array:
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["data"])), np.uint8)
    return planes.reshape(8, -1).T.copy().view("<f8").reshape(packed["shape"])


def plain(value: Any) -> Any:
    """Anything, as strict JSON can hold it: NaN and infinity become null, strange objects text."""
    if isinstance(shape := getattr(value, "shape", None), tuple) and len(shape) > 1:
        return f"{type(value).__name__} of shape {shape}"  # a matrix would dwarf the row
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or type(value) in (str, int, bool) else str(value)
