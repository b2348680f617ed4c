"""`foliobench site`"""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from foliobench.cli.output import say, warn
from foliobench.core.errors import InputError

EXAMPLE = "Example: foliobench site results/papers --out site"

Results = Annotated[
    list[Path] | None,
    typer.Argument(help="Result files, or folders of them. [default: the published ones]"),
]


def published() -> Path:
    """The folder of the runs that ship with the package."""
    return Path(str(resources.files("foliobench.leaderboard"))) / "results"


def site(
    results: Results = None,
    out: Annotated[Path, typer.Option(help="Folder for the site.")] = Path("site"),
) -> None:
    """Render stored results. This needs no data and no solver."""
    from foliobench.report import board
    from foliobench.report.site import render
    from foliobench.results import store

    rows = store.read(results or [published()], warn)
    if not rows:
        raise InputError("Those files hold no results. `foliobench run` makes some.")
    say(f"Site: {render(board.boards(rows), out).resolve()}")
