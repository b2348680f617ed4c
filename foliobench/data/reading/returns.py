"""From a table of prices or returns, with holes, to a whole history."""

import warnings

import numpy as np
from numpy.typing import NDArray

from foliobench.core.arrays import Array, listed
from foliobench.core.errors import InputError, unknown
from foliobench.data.history import History, simple_returns
from foliobench.data.reading import dates
from foliobench.data.reading.layouts import Table
from foliobench.data.reading.options import VALUES, Options
from foliobench.data.reading.sources import Notify

Mask = NDArray[np.bool_]

SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
NAMED = 50  # assets that one message names

_MEANINGS = {
    "prices": "prices",
    "returns": "simple returns",
    "percent": "returns in percent",
    "log": "log returns",
    "gross": "gross returns",
}


def history_of(table: Table, options: Options, notify: Notify, warn: Notify) -> History:
    import pandas as pd

    if np.isnan(table.values).all():
        raise InputError("it holds no numbers.")
    kind = options.values or table.kind or _detect(table.values)
    if kind == "percent" and table.kind == "returns":
        kind = "returns"  # the percent signs have been read already
    _require_possible(table, kind)
    traded = np.asarray(~np.isnan(table.values).all(axis=1))
    values = table.values[traded]
    moments = table.moments and [m for m, kept in zip(table.moments, traded, strict=True) if kept]
    labels = (
        dates.labels(moments) if moments else tuple(f"period {i + 1}" for i in range(len(values)))
    )
    if not traded.all():
        notify(f"{int((~traded).sum())} dates with no value at all are passed over, as holidays.")
    returns, labels = _simple(values, kind), labels[kind == "prices" :]

    assets, periods = _kept(np.isnan(returns), table, traded, options)
    _report_holes(np.isnan(returns), assets, periods, table.names, labels, options.missing, warn)
    returns, labels = (
        returns[np.ix_(periods, assets)],
        tuple(np.array(labels, dtype=object)[periods]),
    )
    names = [name for name, kept in zip(table.names, assets, strict=True) if kept]
    if len(returns) < 2 or not names:
        raise InputError(
            f"{len(returns) if names else 0} whole periods of returns are left, and at least "
            "2 are needed. See --missing."
        )
    _report_splits(returns, names, labels, warn)

    per_year = options.periods_per_year or (dates.periods_per_year(moments) if moments else None)
    span = f", {labels[0]} to {labels[-1]}" if moments else ", with no dates, oldest first"
    pace = f", {per_year:g} a year" if per_year else ""
    notify(
        f"The values are read as {_MEANINGS[kind]}: {len(names)} assets over {len(returns)} "
        f"periods{span}{pace}."
    )
    features = (
        None
        if table.volumes is None
        else pd.DataFrame({"volume": table.volumes[assets]}, index=names)
    )
    index = None
    if options.index is not None:
        if options.index not in names or len(names) == 1:
            raise unknown("whole column for the index named", options.index, names[:NAMED])
        j = names.index(options.index)
        index, returns = returns[:, j], np.delete(returns, j, axis=1)
        features = None if features is None else features.drop(index=names[j])
        del names[j]
    return History(returns, tuple(names), index, labels if moments else None, per_year, features)


def _simple(values: Array, kind: str) -> Array:
    if kind == "prices":
        return simple_returns(values)
    if kind == "log":
        return np.expm1(values)
    return values - 1 if kind == "gross" else values / 100 if kind == "percent" else values


def _detect(values: Array) -> str:
    sample = values[:, :: max(1, values.shape[1] // 500)]
    known = sample[~np.isnan(sample)] if not np.isnan(sample).all() else values[~np.isnan(values)]
    moving = np.abs(known[known != 0])
    size = float(np.median(moving)) if moving.size else 0.0
    with warnings.catch_warnings(action="ignore"):  # about columns that are all missing
        steps = np.nanmean(np.diff(sample, axis=0) ** 2, axis=0)
        # Near 1 where each value is drawn afresh, and near 0 where it builds on the last.
        freshness = float(np.nanmedian(steps / (2 * np.nanvar(sample, axis=0))))
        step = float(np.nanmedian(np.abs(np.diff(sample, axis=0))))
    doubt = "returns or prices"
    if np.mean(known < 0) > 0.1 and size < 5 * step:
        if size < 0.1 and np.mean(moving > 1) < 0.01:
            return "returns"
        doubt = "returns as fractions or in percent"
    elif 0.9 < size < 1.1 and np.ptp(np.quantile(known, [0.05, 0.95])) < 0.5 and freshness > 0.6:
        doubt = "gross returns or prices"
    elif not step > 0.3 * size and (
        size > 0.2 or (freshness < 0.2 and len(sample) >= 20 and size > 0.02)
    ):
        return "prices"
    raise InputError(
        f"its values, of typical size {size:.3g}, may be {doubt}. Say which with --values: "
        f"{', '.join(VALUES)}."
    )


def _require_possible(table: Table, kind: str) -> None:
    values = table.values
    bad = {
        "prices": values <= 0,
        "returns": values < -1,
        "percent": values < -100,
        "gross": values < 0,
        "log": values > 50,
    }[kind]
    fault = (
        "is not a positive price"
        if kind == "prices"
        else f"is not possible among {_MEANINGS[kind]}"
    )
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"{table.place(i, j)}: {values[i, j]:g} {fault}. Leave a cell empty where there "
            "is no value."
        )


def _kept(holes: Mask, table: Table, traded: Mask, options: Options) -> tuple[Mask, Mask]:
    """Which assets and which periods stay, so that no hole is left."""
    policy, assets = options.missing, ~holes.all(axis=0)
    if policy == "error":
        for i, j in np.argwhere(np.isnan(table.values) & traded[:, None])[:1]:
            when = (
                f" on {dates.labels(table.moments)[i]}" if table.moments else f" in period {i + 1}"
            )
            raise InputError(f"{table.names[j]} has no value{when}, and --missing is 'error'.")
    if policy == "drop-assets":
        assets = ~holes.any(axis=0)
    elif policy == "keep-most" and holes.size:
        order = np.argsort(holes.sum(axis=0), kind="stable")
        left = (~np.logical_or.accumulate(holes[:, order], axis=1)).sum(axis=0)
        cells = left * np.arange(1, len(order) + 1) * (left >= 2)
        assets &= np.isin(np.arange(len(order)), order[: len(order) - int(cells[::-1].argmax())])
    return np.asarray(assets), np.asarray(~holes[:, assets].any(axis=1))


def _report_holes(
    holes: Mask,
    assets: Mask,
    periods: Mask,
    names: tuple[str, ...],
    labels: tuple[str, ...],
    policy: str,
    warn: Notify,
) -> None:
    def described(j: np.intp) -> str:
        present = np.flatnonzero(~holes[:, j])
        if not present.size:
            return f"{names[j]} (no returns)"
        faults = [f"begins {labels[present[0]]}"] * int(present[0] > 0)
        faults += [f"ends {labels[present[-1]]}"] * int(present[-1] < len(labels) - 1)
        faults += ["has gaps"] * int(len(present) <= present[-1] - present[0])
        return f"{names[j]} ({', '.join(faults)})"

    rule = f"That is the policy {policy!r}; --missing changes it."
    if not assets.all():
        warn(
            "Left out, for missing values: "
            f"{listed(map(described, np.flatnonzero(~assets)), NAMED)}. {rule}"
        )
    if not periods.all():
        lost = [labels[i] for i in np.flatnonzero(~periods)]
        causes = listed(map(described, np.flatnonzero(assets & holes.any(axis=0))), NAMED)
        when = listed(lost) if len(lost) <= 5 else f"between {lost[0]} and {lost[-1]}"
        warn(f"Left out {len(lost)} of {len(labels)} periods ({when}), to keep {causes}. {rule}")


def _report_splits(returns: Array, names: list[str], labels: tuple[str, ...], warn: Notify) -> None:
    """A move near a split's ratio, and far beyond the asset's usual ones."""
    found = []
    for j in np.flatnonzero(((returns < -0.3) | (returns > 0.45)).any(axis=0)):
        moves = np.abs(np.log(np.maximum(1 + returns[:, j], 1e-9)))
        usual = float(np.median(moves))
        near = np.abs(moves[:, None] - SPLITS).min(axis=1) < np.clip(4 * usual, 0.02, 0.08)
        found += [
            f"{names[j]} {returns[i, j]:+.0%} at {labels[i]}"
            for i in np.flatnonzero(near & (moves > 10 * usual))
        ]
    if found:
        warn(
            "These returns look like unadjusted splits, and are used as they are: "
            f"{listed(found, 10)}."
        )
