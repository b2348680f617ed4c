"""Best known values: on the tracks with no certificate, gaps are measured against them."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from foliobench.data.files import bundled
from foliobench.data.writing import replace_file
from foliobench.harness import recipes, rows
from foliobench.harness.recipes import Json, digest
from foliobench.harness.rows import Row
from foliobench.problems import TRACKS
from foliobench.problems.errors import DataError, InputError
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result, relative_gap
from foliobench.problems.tolerances import EXACT, ROUND_OFF


def packaged() -> Path:
    return bundled() / "best_known"


def load(folder: Path, track: str) -> dict[str, Json]:
    """A track's records, by the digest of their recipe."""
    path = folder / f"{track}.jsonl"
    try:
        lines = path.read_text("utf-8").splitlines() if path.exists() else []
        return {digest(record["recipe"]): record for record in map(json.loads, lines)}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The best known values in {path} cannot be read: {error}") from None


def portfolio(record: Json, instance: Instance) -> Result:
    weights = np.zeros(instance.shape)
    weights[record["assets"]] = record["weights"]
    return Result(weights, dropped=record["dropped"])


def update(folder: Path, stored: Iterable[Row], tell: Callable[[str], None]) -> int:
    """Take in each row that improves or proves a record, after judging it again. Counts those."""
    feasible = [row for row in stored if row.outcome == rows.FEASIBLE and not row.backtest]
    changes = 0
    for track in sorted({row.track for row in feasible if not TRACKS[row.track].convex}):
        known = load(folder, track)
        before = dict(known)
        own = [row for row in feasible if row.track == track]
        for row in sorted(own, key=lambda row: (row.instance, _time_to_best(row))):
            key = digest(row.recipe)
            try:
                if record := _improved(known.get(key), row):
                    known[key] = record
            except (DataError, InputError) as error:
                tell(f"Left out {row.method} on {row.instance}: {error}")
        changes += sum(before.get(key) != record for key, record in known.items())
        _save(folder / f"{track}.jsonl", known.values())
    return changes


def _time_to_best(row: Row) -> float:
    steps, seconds = row.claim["trace"], row.timing["median"]
    fault = rows.trace_fault(steps, row.verdict["objective"], seconds, row.facts["gap_floor"])
    return float(steps[-1][0] if steps and not fault else seconds)


def _improved(record: Json | None, row: Row) -> Json | None:
    instance = recipes.build(row.recipe)
    weights = rows.unpack(row.weights)
    verdict = instance.judge(Result(weights, dropped=row.claim["dropped"]))
    if not verdict.feasible:
        raise InputError(f"its weights fail the checker: {verdict.violations[0]}.")
    objective, floor = verdict.objective, instance.gap_floor
    if record is None or relative_gap(record["objective"], objective, floor) > 1e3 * ROUND_OFF:
        stands = record is not None and relative_gap(record["objective"], objective, floor) <= EXACT
        record = {
            "instance": row.instance,
            "objective": objective,
            "found_by": row.method,
            "proven_by": record["proven_by"] if record and stands else None,
            "assets": np.flatnonzero(weights).tolist(),
            "weights": weights[weights != 0].tolist(),
            "dropped": row.claim["dropped"],
            "recipe": row.recipe,
        }
    unrefuted = relative_gap(objective, record["objective"], floor) <= EXACT
    if row.claim["status"] == "optimal" and unrefuted and not record["proven_by"]:
        record = {**record, "proven_by": row.method}
    return record


def _save(path: Path, records: Iterable[Json]) -> None:
    lines = sorted(json.dumps(record, allow_nan=False) + "\n" for record in records)
    replace_file(path, "".join(lines))
