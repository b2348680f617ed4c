"""`foliobench new`"""

from importlib import resources
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from foliobench import registry
from foliobench.cli.output import say
from foliobench.data.writing import safe_name
from foliobench.problems.errors import InputError

EXAMPLE = "Example: foliobench new my-idea --track mean-variance"


def new(
    name: Annotated[str, typer.Argument(help="The method's name on the leaderboard.")],
    track: Annotated[str, typer.Option(help="The track that it solves.")] = "mean-variance",
    out: Annotated[Path, typer.Option(help="Folder for the file.")] = Path(),
) -> None:
    """Write a short method that already works, to make your own from."""
    registry.require_name(name)
    if any(method.name == name for method in registry.methods(track)):
        raise InputError(f"The {track} track has a method {name!r} already.")
    path = out / f"{safe_name(name).replace('-', '_')}.py"
    source = (resources.files("foliobench.cli") / "scaffolds" / f"{track}.txt").read_text("utf-8")
    literal = repr(name) if {"'", '"'} & set(name) else f'"{repr(name)[1:-1]}"'
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(source.replace('"NAME"', literal))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    say(f"Wrote {path}. Next:")
    say(f"  foliobench check {quote(str(path))}\n  foliobench run --method {quote(str(path))}")
