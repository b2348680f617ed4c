"""The command line. A command imports what it needs when it runs, so `--help` loads no solver."""

import sys

import typer

from foliobench.cli import data, listing, records, reproduce, run, site
from foliobench.cli.output import warn
from foliobench.problems.errors import FoliobenchError

app = typer.Typer(
    help="Run portfolio optimization methods side by side, check their answers and rank them.",
    epilog="Example: foliobench run --suite quick",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run", epilog=run.EXAMPLE)(run.run)
app.command("site", epilog=site.EXAMPLE)(site.site)
app.command("list", epilog=listing.EXAMPLE)(listing.list_methods)
app.command("records", epilog=records.EXAMPLE)(records.records)
app.command("reproduce", epilog=reproduce.EXAMPLE)(reproduce.reproduce)
app.add_typer(data.app, name="data")


def main() -> None:
    try:
        app(prog_name="foliobench")
    except FoliobenchError as error:
        warn(f"Error: {error}")
        sys.exit(2)
