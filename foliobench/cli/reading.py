"""The options that say how to read a user's file, for every command that takes one."""

from pathlib import Path
from typing import Annotated

import typer

from foliobench.data.reading.options import DATES, MISSING, VALUES

Values = Annotated[str | None, typer.Option(help=f"What the file holds: {', '.join(VALUES)}.")]
Dates = Annotated[str | None, typer.Option(help=f"The file's dates: {' or '.join(DATES)}.")]
Decimal = Annotated[str | None, typer.Option(help="The file's decimal mark: . or ,")]
Missing = Annotated[str, typer.Option(help=f"For missing values: {', '.join(MISSING)}.")]
Column = Annotated[str | None, typer.Option(help="The column of values, such as Close.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as cp1251.")]
Index = Annotated[str | None, typer.Option(help="The column that is an index, not an asset.")]
PeriodsPerYear = Annotated[float | None, typer.Option(help="Periods a year, if dates do not tell.")]
Benchmark = Annotated[
    Path | None, typer.Option(help="For the active track: a file with ticker and weight columns.")
]
