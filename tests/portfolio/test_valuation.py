"""Holdings valued at the last prices: currencies, pence, and prices that disagree."""

from pathlib import Path

import pandas as pd
import pytest

import foliobench as fb

from support.accounts import PRICES, data

FEW = PRICES[["KO", "PG", "JNJ", "XOM"]].iloc[-200:]
KO, PG = FEW.iloc[-1, :2]


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def solver(holdings, words="", prices=FEW):
        prices.to_csv("p.csv")
        Path("h.csv").write_text(holdings, encoding="utf-8")
        return data(f"solve p.csv --holdings h.csv {words}")

    return solver


def order_figures(path):
    orders = pd.read_csv(path)
    return orders.set_index(orders.columns[0]).select_dtypes("number")


def test_foreign_positions_and_cash_wait_for_their_rates(solve):
    in_yen = FEW.assign(PG=FEW.PG * 125)
    holdings = "Ticker,Shares,Currency\nKO,100,USD\nPG,40,JPY\nCash,50000,JPY\nCash,200,EUR\n"
    with pytest.raises(fb.InputError, match="--fx JPY=RATE --fx EUR=RATE"):
        solve(holdings, "--orders o.csv", in_yen)
    assert not Path("o.csv").exists()
    done = solve(holdings, "--orders o.csv --fx JPY=0.008 --fx eur=1.1", in_yen)
    assert done["account_value"] == pytest.approx(100 * KO + 40 * PG + 400 + 220)
    solve("Ticker,Shares\nKO,100\nPG,40\nCash,620\n", "--orders plain.csv")
    pd.testing.assert_frame_equal(order_figures("o.csv"), order_figures("plain.csv"))


@pytest.mark.parametrize(
    "rate", ["EUR", "EUR=1,1", "EUR=0", "EUR=nan", "1.1=2", "EUR=1 --fx EUR=2"]
)
def test_a_malformed_rate_is_refused(rate, solve):
    with pytest.raises(fb.InputError, match="rate"):
        solve("Ticker,Shares,Currency\nKO,1,USD\nPG,1,EUR\n", f"--fx {rate}")


@pytest.mark.parametrize("unit", [1, 100])
def test_a_price_file_may_be_in_pounds_or_in_pence(unit, solve):
    rows = f"KO,100,{100 * KO},{100 * KO}\nPG,40,{100 * PG},{40 * PG}\nCash,,,900\n"
    done = solve(f"Ticker,Shares,Price (p),Value (£)\n{rows}", "--orders o.csv", unit * FEW)
    assert done["account_value"] == pytest.approx(100 * KO + 40 * PG + 900)
    solve("Ticker,Shares\nKO,100\nPG,40\nCash,900\n", "--orders plain.csv")
    pd.testing.assert_frame_equal(order_figures("o.csv"), order_figures("plain.csv"))


def test_an_exchange_may_show_that_the_currency_is_in_doubt(solve):
    with pytest.raises(fb.InputError, match="in pence or in pounds"):
        solve("Ticker,Shares\nKO,100\nCash,900\n", prices=FEW.add_suffix(".L"))
    done = solve("Ticker,Shares,Currency\nKO,100,GBX\nCash,900,GBP\n", prices=FEW.add_suffix(".L"))
    assert done["account_value"] == pytest.approx(KO + 900)
    with pytest.raises(fb.InputError, match="seem to trade in USD, EUR"):
        solve("Ticker,Shares\nKO,100\nPG.DE,5\n", prices=FEW.rename(columns={"PG": "PG.DE"}))


def test_no_order_buys_a_foreign_asset_at_a_price_in_its_own_currency(solve):
    prices = FEW.assign(JNJ=FEW.JNJ * 125, PG=FEW.PG * 125).rename(
        columns={"JNJ": "JNJ.T", "PG": "PG.T"}
    )
    holdings = "Ticker,Shares,Currency\nKO,1000,USD\n"
    with pytest.raises(fb.InputError, match=r"currency of JNJ\.T, PG\.T .* with 0 shares"):
        solve(holdings, "--orders o.csv", prices)
    solve(f"{holdings}JNJ.T,0,JPY\n", "--orders o.csv --fx JPY=0.008 --cap 25%", prices)
    assert order_figures("o.csv")["price"]["PG.T"] == pytest.approx(PG)


@pytest.mark.parametrize(("header", "factor"), [("Price", 1), ("Value", 400)])
def test_a_split_since_the_last_price_stops_the_orders(header, factor, solve):
    holdings = f"Ticker,Shares,{header}\nKO US,400,{factor * KO}\nPG,400,{factor * PG / 4}\n"
    with pytest.raises(fb.InputError, match=r"prices: PG \(.*--accept price-difference"):
        solve(holdings, "--orders o.csv")
    assert not Path("o.csv").exists()
    done = solve(holdings, "--orders o.csv --accept price-difference")
    assert done["account_value"] == pytest.approx(400 * (KO + PG))


def test_cash_is_money_even_if_the_prices_have_a_column_of_that_name(solve):
    prices = FEW.assign(Cash=[100 + day / 100 for day in range(len(FEW))])
    done = solve("Ticker,Shares\nKO,100\nCash,900\n", prices=prices)
    assert done["account_value"] == pytest.approx(100 * KO + 900)
