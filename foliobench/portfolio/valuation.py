"""An account's holdings, valued at the last prices."""

from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np

from foliobench.core.arrays import Array, listed
from foliobench.core.errors import InputError
from foliobench.data.holdings import Account, read_account
from foliobench.data.reading import Notify
from foliobench.data.reading.grid import key, label_key
from foliobench.data.reading.options import Options
from foliobench.portfolio.request import PortfolioRequest
from foliobench.portfolio.trading import Position

PRICES_DIFFER = 0.05  # more than most days move a stock


def read_position(
    request: PortfolioRequest,
    options: Options,
    names: list[str],
    last_prices: Mapping[str, tuple[float, str]],
    notify: Notify,
) -> Position | None:
    """The request's holdings and cash, if it gives either."""
    if not request.holdings and request.cash is None:
        return None
    account = read_account(request.holdings, set(names), notify) if request.holdings else Account()
    return valued(account, names, last_prices, request.cash, request.keep_unpriced, notify)


def valued(
    account: Account,
    names: list[str],
    last_prices: Mapping[str, tuple[float, str]],
    added: float | None,
    keep_unpriced: bool,
    notify: Notify,
) -> Position:
    """The account with the cash `added`, at the last prices and their dates."""
    places = _places(account, names, keep_unpriced, notify)

    def spread(sizes: dict[str, float]) -> Array:
        found = np.zeros(len(names))
        for ticker in sorted(sizes.keys() & places.keys()):
            found[places[ticker]] += sizes[ticker]
        return found

    if account.weights:
        if added is not None:
            raise InputError(
                "--cash cannot be added to weights. Give holdings as shares or values."
            )
        rest = 1 - sum(size for ticker, size in account.weights.items() if ticker not in places)
        if rest < 1e-9:
            raise InputError("The prices cover none of the holdings.")
        return Position(spread(account.weights) / rest)

    shares, values, prices = spread(account.shares), spread(account.values), None
    if last_prices:
        prices = np.array([last_prices[name][0] for name in names])
        shares, values = shares + values / prices, values + shares * prices
        _compare_prices(account, {t: last_prices[names[i]] for t, i in places.items()}, notify)
        latest = max(last_prices[name][1] for name in names)
        if stale := [f"{n} ({last_prices[n][1]})" for n in names if last_prices[n][1] < latest]:
            notify(f"Warning: These last prices are older than {latest}: {listed(stale, 10)}.")
    elif shares.any():
        raise InputError(
            "Shares can only be valued with a file of prices. Give one, or give the holdings as "
            "values or weights."
        )
    cash = account.cash + (added or 0.0)
    if (total := float(values.sum() + cash)) <= 0:
        raise InputError(f"The account is worth {total:,.2f}, so there is nothing to invest.")
    count = int(np.count_nonzero(values))
    notify(
        f"The account is worth {total:,.2f}{' at the last prices' * bool(count and last_prices)}: "
        f"{count} position{'s' * (count != 1)}, and {cash:,.2f} in cash."
    )
    return Position(values / total, total, cash, None if prices is None else shares, prices)


def _places(account: Account, names: list[str], keep: bool, notify: Notify) -> dict[str, int]:
    """Where each position stands in the market. Brokers write BRK.B as BRK B or BRK/B too."""
    exact, loose = {name: i for i, name in enumerate(names)}, dict[str, list[int]]()
    for i, name in enumerate(names):
        loose.setdefault(key(label_key(name)), []).append(i)
    sizes = account.shares | account.values | account.weights
    places, unpriced = {}, []
    for ticker in filter(sizes.get, sizes):
        alike = [exact[ticker]] if ticker in exact else loose.get(key(label_key(ticker)), [])
        if len(alike) != 1:
            unpriced.append(ticker)
            continue
        places[ticker] = alike[0]
        if label_key(ticker) != label_key(names[alike[0]]):
            notify(f"The holding {ticker} is taken for {names[alike[0]]}.")
    if unpriced and not keep:
        close = get_close_matches(unpriced[0].upper(), set(names) - sizes.keys(), 1, 0.7)
        hint = f" Is {unpriced[0]} meant to be {close[0]}?" if close else ""
        raise InputError(
            f"The prices do not cover these holdings: {listed(unpriced, 50)}.{hint} Add their "
            "prices, or give --keep-unpriced to leave them untouched."
        )
    if unpriced:
        notify(
            "Warning: These holdings have no prices, so they are left untouched and count toward "
            f"no weight, risk or limit: {listed(unpriced, 50)}."
        )
    return places


def _compare_prices(account: Account, ours: dict[str, tuple[float, str]], notify: Notify) -> None:
    differing = [
        f"{ticker} ({account.prices[ticker]:,.2f} against {price:,.2f})"
        for ticker, (price, _) in ours.items()
        if abs(account.prices.get(ticker, price) / price - 1) > PRICES_DIFFER
    ]
    if differing:
        notify(
            f"Warning: The broker's prices differ by over {PRICES_DIFFER:.0%} from the last "
            f"prices, which are used: {listed(differing, 10)}. Check the date, the currency and "
            "any split."
        )
