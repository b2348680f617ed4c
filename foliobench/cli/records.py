"""`foliobench records`"""

from pathlib import Path
from typing import Annotated

import typer

from foliobench.cli.output import say, warn

EXAMPLE = "Example: foliobench records results/papers"


def records(
    results: Annotated[list[Path], typer.Argument(help="Result files, or folders of them.")],
    out: Annotated[
        Path | None, typer.Option(help="Folder of records. [default: the package's]")
    ] = None,
) -> None:
    """Update the best known values from stored results, judging each portfolio again."""
    from foliobench.results import records, store

    folder = out or records.packaged()
    changes = records.update(folder, store.read(results, warn), warn)
    say(f"{changes} records are new, better or newly proven in {folder}.")
