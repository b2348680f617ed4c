"""`foliobench data`"""

from typing import Annotated

import typer

from foliobench.cli.output import JsonFlag, print_json, print_table, say, warn
from foliobench.data.catalog import catalog, dataset
from foliobench.problems.errors import DataError
from foliobench.report.content import Cell, Table, number

app = typer.Typer(
    help="List and download the catalog's data sets.",
    epilog="Example: foliobench data list",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command("list", epilog="Example: foliobench data list --json")
def list_datasets(as_json: JsonFlag = False) -> None:
    """List the data sets, and where each one's files are."""
    entries = catalog().values()
    if as_json:
        keys = ("name", "title", "assets", "periods", "place", "citation", "terms", "caveats")
        print_json([{key: getattr(entry, key) for key in keys} for entry in entries])
        return
    rows: list[list[Cell | str]] = [
        [e.name, e.title, number(e.assets), number(e.periods), e.place or "not fetched"]
        for e in entries
    ]
    print_table(Table("Data sets", ("Name", "Content", "Assets", "Periods", "Files"), rows))


@app.command("fetch", epilog="Example: foliobench data fetch bruni-sp500 orlib-port5")
def fetch(
    names: Annotated[list[str] | None, typer.Argument(help="Data sets. [default: all]")] = None,
) -> None:
    """Download what is missing into the user's cache, and check every checksum."""
    failed = []
    for entry in [dataset(name) for name in names or catalog()]:
        try:
            for file in entry.files.values():
                file.fetch()
        except DataError as error:
            warn(f"{entry.name}: {error}")
            failed.append(entry.name)
        else:
            say(f"{entry.name}: ready ({entry.place}). Terms: {entry.terms}.")
    if failed:
        raise DataError(f"These data sets could not be had: {', '.join(failed)}.")
