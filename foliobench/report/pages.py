"""What the site shows of each board."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from foliobench.core.serial import digest
from foliobench.core.tolerances import EXACT, HEURISTIC
from foliobench.data.writing import safe_name
from foliobench.report import charts, headline, ranking, tables, winners
from foliobench.report.backtests import Comparison, comparisons
from foliobench.report.board import Board, Problem, main_boards
from foliobench.report.content import Chart, Finding, Table, power
from foliobench.report.heat import HeatMap, heat_maps
from foliobench.report.track_page import TrackPage, page_of

ACCURACIES = {power(level): level for level in (EXACT, 1e-4, HEURISTIC)}
FAMILY, DATA_SET = "Families", "Data sets"


@dataclass(frozen=True)
class Scores:
    """What depends on the gap at which an instance counts as solved."""

    table: Table
    charts: Sequence[Chart]


@dataclass(frozen=True)
class View:
    """The page under one choice of instances."""

    name: str  # empty for all
    group: str  # FAMILY or DATA_SET
    scores: dict[str, Scores]  # by accuracy
    methods: Sequence[str]  # in order of rank
    heat_maps: Sequence[HeatMap]
    trade_off: Chart
    victory: winners.Victory | None

    @property
    def key(self) -> str:
        return file_name(self.name.replace(" ", "-")) if self.name else ""


@dataclass(frozen=True)
class Page:
    stem: str
    label: str
    main: bool  # whether it is the one that stands for its track
    board: Board
    track: TrackPage
    views: Sequence[View]
    races: Sequence[headline.Headline]
    losses: str
    findings: Sequence[Finding]
    charts: Sequence[Chart]
    tables: Sequence[Table]
    backtests: Sequence[Comparison]
    method_files: dict[str, str]

    @property
    def file(self) -> str:
        return f"{self.stem}.html"


def file_name(name: str) -> str:
    """The name itself if it is safe. Otherwise a digest keeps it apart from others like it."""
    return name if safe_name(name).lower() == name else f"{safe_name(name)}-{digest(name)[:6]}"


def pages(boards: Sequence[Board]) -> list[Page]:
    """One for each board that has more than the backtests of models."""
    shown = [board for board in boards if board.problems or board.backtests]
    main = main_boards(shown)
    machines = Counter((board.track, board.suite, board.other_limit) for board in shown)
    return [
        _page(
            board,
            any(board is each for each in main),
            machines[board.track, board.suite, board.other_limit] > 1,
        )
        for board in shown
    ]


def _page(board: Board, main: bool, by_machine: bool) -> Page:
    track = page_of(board.track)
    stem, label = board.track, track.title
    if not main:
        stem += f"-suite-{file_name(board.suite)}"
        stem += f"-limit-{board.other_limit:g}s" if board.other_limit else ""
        stem += f"-machine-{file_name(board.machine.id)}" * by_machine
        label += f", {board.suite} suite{board.limit_label}"
    races = headline.headlines(board)
    listed = [*track.tables(board), *(race.table() for race in races)]
    listed += [tables.failures(board), tables.not_run(board)]
    return Page(
        stem=stem,
        label=label,
        main=main,
        board=board,
        track=track,
        views=_views(board, track),
        races=races,
        losses=winners.losses(board),
        findings=[*(race.finding() for race in races), *track.findings(board)],
        charts=[chart for chart in (track.charts(board) if board.runs else ()) if chart.traces],
        tables=[table for table in listed if table.rows],
        backtests=comparisons(board.backtests),
        method_files={name: f"{stem}-method-{file_name(name)}.html" for name in board.about},
    )


def _views(board: Board, track: TrackPage) -> list[View]:
    problems = [problem for problem in board.problems if problem.runs]
    choices: dict[tuple[str, str], list[Problem]] = {}
    for problem in problems:
        for family in track.families(problem):
            choices.setdefault((FAMILY, family), []).append(problem)
        choices.setdefault((DATA_SET, problem.dataset), []).append(problem)
    order = sorted(choices, key=lambda key: (key[0] != FAMILY, key[1]))
    parts = [(*key, choices[key]) for key in order if len(choices[key]) < len(problems)]
    return [
        _view(replace(board, problems=own), *key)
        for *key, own in [("", "", problems), *parts]
        if own
    ]


def _view(board: Board, group: str, name: str) -> View:
    scores = {}
    for label, level in ACCURACIES.items():
        drawn = charts.performance_profile(board, level), charts.time_against_size(board, level)
        shown = [chart for chart in drawn if chart.traces and group != DATA_SET]
        scores[label] = Scores(ranking.table(board, level), shown)
    methods = [line.method for _, line in ranking.in_order(board, EXACT)]
    maps, trade_off = heat_maps(board.problems, methods), charts.gap_against_time(board)
    return View(name, group, scores, methods, maps, trade_off, winners.victory(board))
