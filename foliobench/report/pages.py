"""What the site shows of each board."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from foliobench.core.serial import digest
from foliobench.core.tolerances import EXACT, HEURISTIC
from foliobench.data.writing import safe_name
from foliobench.report import charts, headline, scoring, tables
from foliobench.report.backtests import Comparison, comparisons
from foliobench.report.board import Board, main_boards
from foliobench.report.content import Chart, Finding, Table, power
from foliobench.report.track_page import TrackPage, page_of

ACCURACIES = {power(level): level for level in (EXACT, 1e-4, HEURISTIC)}


@dataclass(frozen=True)
class View:
    """The scores under one choice of the filters."""

    dataset: str  # empty for all
    accuracy: str
    tables: Sequence[Table]
    charts: Sequence[Chart]


@dataclass(frozen=True)
class Page:
    stem: str
    label: str
    main: bool  # whether it is the one that stands for its track
    board: Board
    track: TrackPage
    views: Sequence[View]
    winner: scoring.Standing | None
    headlines: Sequence[Finding]
    findings: Sequence[Finding]
    overview: Chart
    charts: Sequence[Chart]
    tables: Sequence[Table]
    backtests: Sequence[Comparison]
    method_files: dict[str, str]

    @property
    def file(self) -> str:
        return f"{self.stem}.html"

    @property
    def datasets(self) -> list[str]:
        return sorted({view.dataset for view in self.views} - {""})


def pages(boards: Sequence[Board]) -> list[Page]:
    main = main_boards(boards)
    return [_page(board, any(board is each for each in main)) for board in boards]


def _page(board: Board, main: bool) -> Page:
    track = page_of(board.track)
    stem, label = board.track, track.title
    if not main:
        limit = [board.other_limit] if board.other_limit else []
        stem += "-" + digest([board.suite, board.machine.id, *limit])[:8]  # no user's text
        label += f", {board.suite} suite{board.limit_label}"
    datasets = sorted({problem.dataset for problem in board.problems})
    views = [
        _view(board, dataset, accuracy)
        for dataset in ["", *datasets[: len(datasets) * (len(datasets) > 1)]]
        for accuracy in ACCURACIES
    ]
    standings = scoring.rank(board, EXACT).complete
    winner = next((line for line in standings[:1] if line.solved), None)
    drawn = [charts.gap_against_time(board), *track.charts(board)] if board.runs else []
    races = headline.headlines(board)
    listed = [race.table() for race in races]
    listed += [*track.tables(board), tables.failures(board), tables.not_run(board)]
    return Page(
        stem=stem,
        label=label,
        main=main,
        board=board,
        track=track,
        views=views,
        winner=winner,
        headlines=[race.finding() for race in races],
        findings=track.findings(board),
        overview=charts.leaders(standings),
        charts=[chart for chart in drawn if chart.traces],
        tables=[table for table in listed if table.rows],
        backtests=comparisons(board.backtests),
        method_files={
            name: f"{stem}-{safe_name(name)}-{digest(name)[:6]}.html" for name in board.about
        },
    )


def _view(board: Board, dataset: str, accuracy: str) -> View:
    part = replace(board, problems=[p for p in board.problems if dataset in ("", p.dataset)])
    level = ACCURACIES[accuracy]
    drawn = charts.performance_profile(part, level), charts.time_against_size(part, level)
    ranked = tables.rankings(scoring.rank(part, level))
    return View(dataset, accuracy, ranked, [chart for chart in drawn if chart.traces])
