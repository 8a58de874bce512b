"""Assets on different calendars, and windows of dates, against pandas's resampling."""

import datetime

import numpy as np
import pandas as pd
import pytest

from mocvx.portfolio import Market

STEPS = np.random.default_rng(2).normal(0, 0.01, (1043, 2))
DAILY = pd.DataFrame(
    100 * np.exp(STEPS.cumsum(axis=0)), pd.bdate_range("2019-01-01", "2022-12-30")[-1043:], ["A", "B"]
)
MONTHLY = DAILY.resample("ME").last()


@pytest.fixture(params=["a file each", "one wide file", "one long file", "a DataFrame"])
def read(request, tmp_path):
    def from_series(*series, data="prices"):
        wide = pd.concat(series, axis=1, sort=True).rename_axis("Date")
        if request.param == "a DataFrame":
            return Market.from_prices(wide) if data == "prices" else Market.from_returns(wide)
        tables = {
            "a file each": [each.rename_axis("Date") for each in series],
            "one wide file": [wide],
            "one long file": [wide.stack().dropna().rename("Value").rename_axis(["Date", "Ticker"])],
        }[request.param]
        for number, table in enumerate(tables):
            table.to_csv(tmp_path / f"{number}.csv")
        return Market.read(*sorted(tmp_path.glob("*.csv")), data=data)

    return from_series


def assert_returns(market, expected, periods):
    assert market.periods_per_year == periods and "matched by" in " ".join(market.notes)
    np.testing.assert_allclose(market.returns[:, np.argsort(market.assets)], expected.dropna(), atol=1e-12)


@pytest.mark.parametrize(
    ("rule", "periods"), [("ME", 12), ("BME", 12), ("MS", 12), ("BMS", 12), ("QE", 4), ("W-FRI", 52)]
)
def test_daily_prices_beside_coarser_ones(read, rule, periods):
    coarse = DAILY.resample(rule.replace("BMS", "MS")).last()
    labelled = coarse["B"].rename(pd.offsets.BDay().rollforward) if rule == "BMS" else coarse["B"]
    assert_returns(read(DAILY["A"], labelled), coarse.pct_change(), periods)


@pytest.mark.parametrize("rule", ["BME", "MS"])
@pytest.mark.parametrize("data", ["prices", "returns"])
def test_months_dated_differently(read, rule, data):
    pair = [MONTHLY["A"], DAILY["B"].resample(rule).last()]
    pair = pair if data == "prices" else [each.pct_change().dropna() for each in pair]
    assert_returns(read(*pair, data=data), MONTHLY.pct_change(), 12)


def test_prices_in_mid_month_are_met_on_their_day(read):
    days = pd.date_range("2019-02-01", "2022-12-01", freq="MS") + pd.Timedelta(days=14)
    sampled = DAILY.reindex(days, method="ffill")
    assert_returns(read(DAILY["A"], sampled["B"]), sampled.pct_change(), 12)


def test_a_month_that_a_daily_file_does_not_finish_is_left_out(read):
    assert_returns(read(DAILY["A"][:"2022-12-12"], MONTHLY["B"]), MONTHLY[:-1].pct_change(), 12)


def test_finer_returns_are_compounded(read):
    daily, monthly = DAILY["A"].pct_change().dropna(), MONTHLY["B"].pct_change().dropna()
    assert_returns(read(daily, monthly, data="returns"), MONTHLY[1:].pct_change(), 12)
    with pytest.raises(ValueError, match="Weekly returns do not add up to monthly"):
        read(DAILY["A"].resample("W").last().pct_change().dropna(), monthly, data="returns")


def test_weekends_count_only_if_every_asset_has_them(read):
    every_day = DAILY.set_axis(pd.date_range("2020-01-01", periods=len(DAILY)))
    weekdays = every_day[every_day.index.day_of_week < 5]
    assert read(every_day["A"], every_day["B"]).periods_per_year == 365
    assert read(every_day["A"], weekdays["B"]).periods_per_year == 252
    returns = [each.pct_change().dropna() for each in (every_day["A"], weekdays["B"])]
    assert_returns(read(*returns, data="returns"), weekdays[1:].pct_change(), 252)


@pytest.fixture
def listings(tmp_path):
    table = DAILY.assign(**{f"New{n}": DAILY["A"]["2020-06":] for n in range(9)}, Gone=DAILY["B"][:"2021-05"])
    table.loc["2019-02-01", "A"] = -1  # which is outside every window
    table.rename_axis("Date").to_csv(tmp_path / "all.csv")
    return tmp_path / "all.csv"


@pytest.mark.parametrize(
    ("start", "end"),
    [(2020, 2021), ("2020-01", "2021-12"), (datetime.date(2020, 1, 1), pd.Timestamp("2021-12-31"))],
)
def test_a_window_has_both_its_ends_and_lists_every_asset_left_out(listings, start, end):
    market = Market.read(listings, start=start, end=end)
    np.testing.assert_allclose(market.returns, DAILY["2020":"2021"].pct_change().dropna(), atol=1e-12)
    np.testing.assert_allclose(market.prices, DAILY.loc["2021-12-31"])
    assert all(f"'{name}'" in " ".join(market.notes) for name in ["Gone", *(f"New{n}" for n in range(9))])


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ({"start": "01/02/2020"}, "not a date such as"),
        ({"end": "2020-13"}, "not a date such as"),
        ({"start": 2021, "end": 2020}, "is after"),
        ({"start": 2030}, "to 2022-12-30"),
    ],
)
def test_a_bad_window_is_explained(listings, window, cause):
    with pytest.raises(ValueError, match=cause):
        Market.read(listings, **window)


def test_returns_at_irregular_dates_are_refused_beside_regular_ones(tmp_path):
    for name, step in (("A", 1), ("B", 10)):
        DAILY[name][::step].pct_change().dropna().rename_axis("Date").to_csv(tmp_path / f"{name}.csv")
    with pytest.raises(ValueError, match=r"irregular, and those of .*A\.csv are daily"):
        Market.read(tmp_path / "A.csv", tmp_path / "B.csv", data="returns", periods_per_year=26)
