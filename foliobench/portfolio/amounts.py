"""Rates and spans of time, as a user writes them in options."""

import math
import re

from foliobench.core.errors import InputError

# A plain number above these is more likely a percentage that lacks its sign.
_USUAL = {
    "--risk-free": 0.2,
    "--target-return": 0.99,
    "--min-return": 0.99,
    "--target-volatility": 0.99,
    "--risk-limit": 0.99,
    "--max-tracking-error": 0.4,
    "--cost": 0.04,
    "--impact": 0.99,
    "--short-fee": 0.2,
    "--max-turnover": 1.99,
    "--max-gross": 9.0,
    "--min-weight": 0.99,
    "--floor": 0.99,
}
_PER_YEAR = {"y": 1, "q": 4, "m": 12, "w": 52, "d": 252}
_SPAN = re.compile(r"(\d+\.?\d*|\.\d+) ?([yqmwd]?)")
_UNITS = {"y": "year", "q": "quarter", "m": "month", "w": "week", "d": "day", "": "period"}


def rate(written: str | None, option: str) -> float | None:
    """The number in an option's text, which may be written as 0.08, 8% or 800bp.

    Raises InputError if it has no unit, and is implausible as a fraction.
    """
    if written is None:
        return None
    figure = re.sub(r"(?i)(%|bps?)$", "", written := written.strip())
    try:
        value = float(figure)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{option} takes a number such as 0.08 or 8%, not {written!r}.")
    if figure != written:
        return value / (100 if written.endswith("%") else 10_000)
    if abs(value) > _USUAL.get(option, math.inf):
        meant = f"{value:g}% or {value:g}bp" if option == "--cost" else f"{value:g}%"
        raise InputError(
            f"{option} {value:g} would be {100 * value:g}%. Write {meant} if you mean that, and "
            f"else {100 * value:g}%."
        )
    return value


def periods_in(written: str, option: str, periods_per_year: float | None) -> float:
    """The periods in a span such as 2y, 1q, 6m, 4w or 10d. A plain number counts periods."""
    found = _SPAN.fullmatch(written.strip().lower())
    if not found or not float(found[1]):
        raise InputError(
            f"{option} takes a span such as 2y, 6m, 4w or 10d, or a number of periods, "
            f"not {written!r}."
        )
    if not found[2]:
        return float(found[1])
    if not periods_per_year:
        raise InputError(
            f"The file does not say how long a period is. Give {option} as a number of periods, "
            "or set --periods-per-year."
        )
    every_day = periods_per_year == 365 and found[2] == "d"
    return float(found[1]) * periods_per_year / (365 if every_day else _PER_YEAR[found[2]])


def span_in_words(written: str, periods: int) -> str:
    """A span that `periods_in` took for so many periods, such as "2 years (504 periods)"."""
    found = _SPAN.fullmatch(written.strip().lower())
    assert found is not None
    counted = f"{periods:,} period{'s' * (periods != 1)}"
    if not found[2]:
        return counted
    return f"{float(found[1]):g} {_UNITS[found[2]]}{'s' * (float(found[1]) != 1)} ({counted})"
