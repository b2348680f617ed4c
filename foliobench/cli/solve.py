"""`foliobench solve`"""

from pathlib import Path
from typing import Annotated

import typer

from foliobench.cli import reading
from foliobench.cli.output import JsonFlag, print_json, print_table, say, warn
from foliobench.core.errors import InputError
from foliobench.data.reading.options import MISSING, Options
from foliobench.data.writing import replace_file
from foliobench.portfolio.answer import solve_file
from foliobench.portfolio.request import PortfolioRequest, rate
from foliobench.report import portfolio

EXAMPLE = "Example: foliobench solve prices.csv --target-return 8% --cap 10% --out report.html"


def solve(
    file: Annotated[Path, typer.Argument(help="Prices or returns: a file, or a folder of them.")],
    track: Annotated[
        str | None, typer.Option(help="[default: the one that the options call for]")
    ] = None,
    method: Annotated[str | None, typer.Option(help="[default: the track's tuned method]")] = None,
    target_return: Annotated[
        str | None, typer.Option(help="Such as 8%. With --drop, a floor.")
    ] = None,
    cap: Annotated[str | None, typer.Option(help="The most in any one asset, such as 10%.")] = None,
    max_assets: Annotated[int | None, typer.Option(help="Hold at most so many assets.")] = None,
    min_weight: Annotated[str | None, typer.Option(help="The least in an asset held.")] = None,
    risk_limit: Annotated[
        str | None,
        typer.Option(help="The most volatility; with --benchmark, tracking error."),
    ] = None,
    drop: Annotated[int | None, typer.Option(help="Drop so many periods as outliers.")] = None,
    risk_aversion: Annotated[
        list[float] | None, typer.Option(help="A λ of the frontier. Repeatable.")
    ] = None,
    benchmark: reading.Benchmark = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(help="NAME=VALUE, a keyword of the active track. Repeatable."),
    ] = None,
    per: Annotated[
        str | None,
        typer.Option(help="Returns and risks are per year or period. [default: year, if known]"),
    ] = None,
    out: Annotated[
        list[Path] | None, typer.Option(help="Write a .csv, .json or .html file. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For methods that are random.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds. [default: the track's]")
    ] = None,
    values: reading.Values = None,
    dates: reading.Dates = None,
    decimal: reading.Decimal = None,
    missing: reading.Missing = MISSING[0],
    column: reading.Column = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    index: reading.Index = None,
    periods_per_year: reading.PeriodsPerYear = None,
    as_json: JsonFlag = False,
) -> None:
    """A verified portfolio for your own file; by default, that of the least variance.

    Exits 1 if the method's answer fails the checker.
    """
    request = PortfolioRequest(
        rate(target_return, "--target-return"),
        rate(cap, "--cap"),
        max_assets,
        rate(min_weight, "--min-weight"),
        rate(risk_limit, "--risk-limit"),
        drop,
        risk_aversion,
        benchmark,
        limit,
    )
    for path in out or ():
        _require_writable(path, [file, *filter(None, [benchmark])])
    options = Options(
        values, dates, decimal, missing, column, sheet, encoding, index, periods_per_year
    )
    found = solve_file(
        file,
        options,
        request,
        warn,
        track=track,
        method=method,
        per=per,
        seed=seed,
        time_limit=time_limit,
    )
    if not found.verdict.feasible:
        warn(f"The answer of {found.method} fails the checker: {found.verdict.violations[0]}.")
        raise typer.Exit(1)

    for path in out or ():
        replace_file(path, portfolio.WRITERS[path.suffix.lower()](found))
        warn(f"Wrote {path}.")
    if as_json:
        print_json(found.as_data())
        return
    for table in portfolio.tables(found):
        print_table(table)
    for finding in portfolio.findings(found):
        say(f"{finding.figure:>9}  {finding.text}")


def _require_writable(path: Path, inputs: list[Path]) -> None:
    if path.suffix.lower() not in portfolio.WRITERS:
        raise InputError(f"--out {path} must end in {', '.join(portfolio.WRITERS)}.")
    for read in inputs:
        if read.exists() and any(p.exists() and p.samefile(read) for p in (path, path.parent)):
            raise InputError(f"--out {path} would write over or into the input. Choose another.")
