"""asv's stored results by commit. asv's own pages need a server and scripts from the network."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

from foliobench.core.errors import InputError
from foliobench.core.serial import Json, plain
from foliobench.report import content
from foliobench.report.content import Cell, Chart, Table

# By the end of a benchmark's name: its title, its unit and how a figure is shown.
_KINDS: dict[str, tuple[str, str, Callable[[float | None], Cell]]] = {
    "Large.time_solve": ("Time on large instances", "seconds", content.duration),
    "Cost.time_solve": ("Time on small instances", "seconds", content.duration),
    "Cost.peakmem_solve": ("Peak memory in bytes", "bytes", content.number),
    "Quality.track_iterations": ("Iterations", "iterations", content.number),
    "Quality.track_gap": ("Gap to the optimum", "gap", content.gap),
}
LAST_COMMITS = 8  # that a table shows
MOST_LINES = 20  # that a reader can tell apart in a chart


@dataclass(frozen=True)
class Series:
    """One benchmark on one machine, over the commits that it was run on."""

    machine: str
    chart: Chart | None
    table: Table


def history(folder: Path) -> list[Series]:
    found = []
    for machine in sorted(path for path in folder.glob("*") if path.is_dir()):
        files = [path for path in machine.glob("*.json") if path.name != "machine.json"]
        try:
            runs = [json.loads(path.read_bytes()) for path in files]
            runs.sort(key=lambda run: run["date"])
            figures = {kind: _figures(runs, kind) for kind in _KINDS}
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"The asv results in {machine} cannot be read: {error!r}") from None
        commits = list(dict.fromkeys(map(_label, runs)))
        found += [_series(machine.name, kind, own, commits) for kind, own in figures.items() if own]
    return found


def _label(run: Json) -> str:
    day = datetime.fromtimestamp(run["date"] / 1000, UTC).date()
    return f"{run['commit_hash'][:7]} ({day})"


def _figures(runs: list[Json], kind: str) -> dict[str, dict[str, float]]:
    """By case and commit. asv stores null for a failure, and NaN for a case that it skipped."""
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for run in runs:
        for stored in (own for name, own in run["results"].items() if name.endswith(kind)):
            columns = dict(zip(run["result_columns"], stored, strict=False))
            cases = product(*columns.get("params") or ())
            for case, value in zip(cases, plain(columns["result"] or []), strict=False):
                if value is not None:
                    found[", ".join(part.strip("'") for part in case)][_label(run)] = value
    return found


def _series(
    machine: str, kind: str, figures: dict[str, dict[str, float]], commits: list[str]
) -> Series:
    (title, unit, shown), last = _KINDS[kind], commits[-LAST_COMMITS:]
    traces = [content.trace(case, own.items(), "lines+markers") for case, own in figures.items()]
    layout = content.axes("commit", unit, "y")
    layout["xaxis"] |= {"type": "category", "categoryorder": "array", "categoryarray": commits}
    lines: list[list[Cell | str]] = [
        [case, *(shown(own.get(commit)) for commit in last)] for case, own in figures.items()
    ]
    chart = Chart(title, traces, layout, "Lower is better.") if len(traces) <= MOST_LINES else None
    return Series(machine, chart, Table(title, ("Case", *last), lines))
