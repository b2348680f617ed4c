"""The static site. It opens from file://, and asks nothing of the network."""

import html
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from foliobench.data.catalog import catalog
from foliobench.harness.recipes import Json, digest
from foliobench.harness.rows import plain
from foliobench.problems import TRACKS
from foliobench.problems.errors import InputError
from foliobench.problems.tolerances import EXACT, HEURISTIC
from foliobench.report import charts, scoring, tables
from foliobench.report.backtests import Comparison, comparisons
from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table
from foliobench.report.tracks import PAGES, TrackPage

_ACCENT = "#d6336c"  # for the track's tuned method
_DASHES, _SYMBOLS = ("solid", "dash", "dot"), ("circle", "diamond", "cross")
_COLOURS = (
    *("#1c7ed6", "#2f9e44", "#e0a000", "#7950f2", "#0ca6b8", "#a9713b", "#74b816", "#868e96"),
    *("#e599f7", "#3b5bdb", "#20c997", "#f76707", "#74c0fc", "#5c7a1e", "#c0a6ff", "#b8860b"),
)


@dataclass(frozen=True)
class Page:
    file: str
    label: str
    board: Board
    track: TrackPage
    rankings: Sequence[Sequence[Table]]
    findings: Sequence[Finding]
    charts: Sequence[Chart]
    tables: Sequence[Table]
    backtests: Sequence[Comparison]
    winner: scoring.Standing | None


def render(boards: Sequence[Board], out: Path) -> Path:
    """Write the site into `out`, and return its home page."""
    templates = Path(str(resources.files("foliobench.leaderboard"))) / "templates"
    environment = Environment(
        loader=FileSystemLoader(templates),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    pages = [_page(board, boards) for board in boards]

    def write(template: str, file: str, **values: Any) -> None:
        text = environment.get_template(template).render(pages=pages, file=file, **values)
        (out / file).write_text(text, "utf-8")

    try:
        (out / "assets").mkdir(parents=True, exist_ok=True)
        plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
        for asset in (*(templates / "assets").iterdir(), Path(str(plotly))):
            shutil.copyfile(asset, out / "assets" / asset.name)
        write("index.html", "index.html")
        for page in pages:
            used = {each.dataset for each in page.board.problems}
            used |= {row.dataset for row in page.board.backtests}
            datasets = [entry for name, entry in catalog().items() if name in used]
            write("track.html", page.file, page=page, datasets=datasets)
    except OSError as error:
        raise InputError(f"The site cannot be written to {out}: {error.strerror}.") from None
    return out / "index.html"


def _page(board: Board, boards: Sequence[Board]) -> Page:
    track = PAGES[board.track]
    file, label = board.track, track.TITLE
    if len({(other.suite, other.machine["id"]) for other in boards}) > 1:
        file += "-" + digest([board.suite, board.machine["id"]])[:8]  # no user's text in a path
        several = len({other.machine["id"] for other in boards}) > 1
        label += f" ({board.suite}, {board.machine['id']})" if several else f" ({board.suite})"
    rankings = [scoring.rank(board, accuracy) for accuracy in (EXACT, HEURISTIC)]
    drawn = [
        charts.time_against_size(board, EXACT),
        charts.performance_profile(board, EXACT),
        charts.gap_against_time(board),
        *track.charts(board),
    ]
    listed = [*track.tables(board), tables.failures(board), tables.not_run(board)]
    return Page(
        file=f"{file}.html",
        label=label,
        board=board,
        track=track,
        rankings=[tables.rankings(ranking) for ranking in rankings],
        findings=track.findings(board),
        charts=[chart for chart in drawn if chart.traces],
        tables=[table for table in (*listed, tables.by_instance(board)) if table.rows],
        backtests=comparisons(board.backtests),
        winner=next(iter(rankings[0].complete), None),
    )


def _figure(chart: Chart, board: Board) -> Json:
    """A chart as Plotly takes it, each method in one colour throughout its board."""
    tuned = TRACKS[board.track].tuned_method
    names = list(dict.fromkeys([*board.about, *(trace["name"] for trace in chart.traces)]))
    data = []
    for trace in chart.traces:
        name = trace["name"]
        lap, place = divmod(names.index(name), len(_COLOURS))
        colour, lap = (_ACCENT, 0) if name == tuned else (_COLOURS[place], lap % len(_DASHES))
        # Plotly reads some HTML in names and hover texts.
        styled = {**trace, "name": html.escape(name, quote=False)}
        line = {"color": colour, "width": 3 if name == tuned else 1.5, "dash": _DASHES[lap]}
        styled["line"] = line | trace.get("line", {})
        styled["marker"] = {"color": colour, "symbol": _SYMBOLS[lap], **trace.get("marker", {})}
        if "text" in trace:
            styled["text"] = [html.escape(text, quote=False) for text in trace["text"]]
        data.append(styled)
    return {"data": plain(data), "layout": chart.layout}
