"""`foliobench compile`"""

from typing import Annotated

import typer

from foliobench.cli.output import say

EXAMPLE = "Example: foliobench compile --track mean-variance"


def compile_methods(
    track: Annotated[
        str | None, typer.Option(help="Only the methods of this track. [default: all]")
    ] = None,
) -> None:
    """Compile the tuned methods now, as for an image or a cluster, so that no solve waits."""
    from foliobench.suites.compiling import compiled_methods

    for method in compiled_methods(track):
        say(f"Ready: {method.track}/{method.name}")
