"""An account's holdings, valued at the last prices."""

import math
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np

from foliobench.core.arrays import Array, listed
from foliobench.core.errors import InputError
from foliobench.data.holdings import Account, read_account
from foliobench.data.holdings.currencies import parsed_rates
from foliobench.data.reading import Notify
from foliobench.data.reading.options import Options
from foliobench.data.tickers import CURRENCY_OF, Tickers, listing
from foliobench.portfolio.request import PortfolioRequest
from foliobench.portfolio.trading import Position

PRICES_DIFFER = 0.05  # more than most days move a stock


def read_position(
    request: PortfolioRequest,
    options: Options,
    names: list[str],
    last_prices: Mapping[str, tuple[float, str]],
    notify: Notify,
    cash_columns: Collection[str] = (),
) -> Position | None:
    """The request's holdings and cash, if it gives either."""
    if not request.holdings and request.cash is None:
        return None
    account = Account()
    if request.holdings:
        securities, fx = set(names) - set(cash_columns), parsed_rates(request.fx or ())
        account = read_account(request.holdings, securities, notify, fx)
    places = _places(account, names, request.keep_unpriced, notify)
    prices = None
    if last_prices and not account.weights:
        quotes = np.array([last_prices[name][0] for name in names])
        prices = quotes * _conversion(account, names, places, quotes, notify)
        stop = bool(request.orders) and not options.accepts("price-difference")
        _compare_prices(account, {ticker: prices[i] for ticker, i in places.items()}, stop, notify)
        latest = max(last_prices[name][1] for name in names)
        if stale := [f"{n} ({last_prices[n][1]})" for n in names if last_prices[n][1] < latest]:
            notify(f"Warning: These last prices are older than {latest}: {listed(stale, 10)}.")
    return _valued(account, len(names), places, prices, request.cash, notify)


def _valued(
    account: Account,
    assets: int,
    places: dict[str, int],
    prices: Array | None,
    added: float | None,
    notify: Notify,
) -> Position:
    """The account with the cash `added`, in a market of so many `assets`."""

    def spread(sizes: dict[str, float]) -> Array:
        found = np.zeros(assets)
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

    shares, values = spread(account.shares), spread(account.values)
    if prices is not None:
        shares, values = shares + values / prices, values + shares * prices
    elif shares.any():
        raise InputError(
            "Shares can only be valued with a file of prices. Give one, or give the holdings as "
            "values or weights."
        )
    cash = account.cash + (added or 0.0)
    if (total := float(values.sum() + cash)) <= 0:
        raise InputError(f"The account is worth {total:,.2f}, so there is nothing to invest.")
    count = int(np.count_nonzero(values))
    basis = " at the last prices" if count and prices is not None else ""
    notify(
        f"The account is worth {total:,.2f}{basis}: "
        f"{count} position{'s' * (count != 1)}, and {cash:,.2f} in cash."
    )
    return Position(values / total, total, cash, None if prices is None else shares, prices)


def _places(account: Account, names: list[str], keep: bool, notify: Notify) -> dict[str, int]:
    """Where each of the account's tickers stands in the market."""
    sizes = account.shares | account.values | account.weights
    place = {name: i for i, name in enumerate(names)}
    matched = Tickers(names).match(sizes, notify)
    unpriced = [ticker for ticker, size in sizes.items() if size and ticker not in matched]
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
    return {ticker: place[name] for ticker, name in matched.items()}


def _conversion(
    account: Account, names: list[str], places: dict[str, int], quotes: Array, notify: Notify
) -> Array:
    """What turns each of the price file's quotes into the account's currency."""
    _require_known_currencies(account, {ticker: names[i] for ticker, i in places.items()})
    countries = [listing(name).country for name in names]
    factors, pence = np.ones(len(names)), set()
    for ticker, i in places.items():
        rate, said = account.rates.get(ticker, 1.0), ticker in account.in_hundredths
        british = account.currencies.get(ticker) == "GBP" or countries[i] == "GB"
        ratio = quotes[i] * rate / account.prices.get(ticker, math.nan)
        if said if math.isnan(ratio) else (said or british) and 50 < ratio < 200:
            pence.add(i)
        factors[i] = rate / 100 if i in pence else rate
    if quoted := listed(names[i] for i in sorted(pence)):
        notify(f"The prices of {quoted} are read as hundredths, such as pence.")
    held = set(places.values())
    others = [i for i in range(len(names)) if i not in held]
    for country in {countries[i] for i in others}:
        peers = {i for i in held if countries[i] == country}
        if len(alike := {factors[i] for i in peers}) == 1 and (country or peers <= pence):
            factors[[i for i in others if countries[i] == country]] = alike.pop()
    for converted, unit in (
        (True, "quoted like the held ones"),
        (False, "in the account's currency"),
    ):
        assets = [names[i] for i in others if (factors[i] != 1) == converted]
        if assets and (pence or account.rates):
            notify(
                f"Warning: Assets that are not held are taken to be {unit}: {listed(assets)}. If "
                "one is not, list it in the holdings with 0 shares and its currency."
            )
    return factors


def _require_known_currencies(account: Account, names: dict[str, str]) -> None:
    """A ticker's exchange may show that a file with no currencies mixes several."""
    countries = {t: listing(name).country or listing(t).country for t, name in names.items()}
    for ticker, country in countries.items():
        if country == "GB" and ticker not in account.prices.keys() | account.in_hundredths:
            raise InputError(
                f"The prices of {ticker} may be in pence or in pounds. Give the holdings a column "
                "Price with its price in pounds, or a column Currency with GBX for pence."
            )
    implied = {t: account.currencies.get(t) or CURRENCY_OF[c or "US"] for t, c in countries.items()}
    unnamed = [t for t, country in countries.items() if country and t not in account.currencies]
    if unnamed and len(set(implied.values())) > 1:
        examples = {currency: ticker for ticker, currency in implied.items()}
        raise InputError(
            f"The holdings {listed(examples.values())} seem to trade in {listed(examples)}. Give "
            "each one's currency in a column headed Currency, and the rates with --fx."
        )


def _compare_prices(account: Account, ours: dict[str, float], stop: bool, notify: Notify) -> None:
    """A difference may be a split, another currency or another security of the same ticker."""
    sizes = account.shares | account.values
    ratios = {t: account.prices[t] / ours[t] for t in ours if t in account.prices and sizes[t]}
    differing = [ticker for ticker, ratio in ratios.items() if abs(ratio - 1) > PRICES_DIFFER]
    if not differing:
        return
    # Values that all differ by one rate are in another currency, and the shares are still right.
    one_rate = len(ratios) > 2 and max(ratios.values()) < (1 + PRICES_DIFFER) * min(ratios.values())
    if (
        one_rate
        and ratios.keys() <= account.implied_prices
        and not (account.cash or account.values)
    ):
        stop = False
    pairs = [f"{t} ({account.prices[t]:,.2f} against {ours[t]:,.2f})" for t in differing]
    fault = (
        f"The broker's prices differ by over {PRICES_DIFFER:.0%} from the last prices: "
        f"{listed(pairs, 10)}. Check the date, the currency and any split."
    )
    if stop:
        raise InputError(f"{fault} To trade at the last prices, give --accept price-difference.")
    notify(f"Warning: {fault} The last prices are used.")
