"""What each track adds to its page: one module a track."""

from typing import Protocol

from foliobench.report.board import Board
from foliobench.report.content import Chart, Finding, Table
from foliobench.report.tracks import (
    active,
    cardinality,
    frontier,
    mean_variance,
    scenario_filter,
    sparsest,
)


class TrackPage(Protocol):
    TITLE: str
    QUESTION: str
    STATEMENT: str  # the problem in a few lines of mathematics
    GAP: str  # what a gap is measured against

    def findings(self, board: Board) -> list[Finding]: ...
    def charts(self, board: Board) -> list[Chart]: ...
    def tables(self, board: Board) -> list[Table]: ...


PAGES: dict[str, TrackPage] = {
    "mean-variance": mean_variance,
    "frontier": frontier,
    "cardinality": cardinality,
    "sparsest": sparsest,
    "scenario-filter": scenario_filter,
    "active": active,
}
