"""Exports with several fields, helper columns, statistics or no dates read as the plain table does."""

import csv
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mocvx.portfolio import Market

NAMES = ["QQA US Equity", "BRK.B", "LOW"]
STEPS = np.random.default_rng(3).normal(0, 0.01, (45, 3))
PRICES = pd.DataFrame(
    (np.exp(STEPS.cumsum(axis=0)) * [45, 31_850, 990]).round(2),
    pd.bdate_range("2022-12-12", periods=45, name="Date"),
    NAMES,
)
RETURNS = PRICES.pct_change().dropna()
CLEAN, DAYS = PRICES.to_csv(lineterminator="\n"), PRICES.index
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture(params=["plain", "European"])
def read(request, tmp_path):
    """Each layout is also saved in UTF-16, with semicolons and decimal commas."""

    def from_text(text, **options):
        if request.param == "European":
            rows = [
                [re.sub(r"^(-?\d+)\.(\d+%?)$", r"\1,\2", c) for c in r] for r in csv.reader(text.splitlines())
            ]
            text = "".join(";".join(row) + "\r\n" for row in rows)
        (tmp_path / "prices.csv").write_bytes(
            text.encode("utf-16" if request.param == "European" else "utf-8")
        )
        return Market.read(tmp_path / "prices.csv", **options)

    return from_text


def assert_clean(market):
    assert sorted(market.assets) == sorted(NAMES)
    np.testing.assert_allclose(market.returns, RETURNS[list(market.assets)], atol=1e-13)
    np.testing.assert_array_equal(market.prices, PRICES[list(market.assets)].iloc[-1])


def with_fields(price, *others):
    """Columns by field, then by asset."""
    return pd.concat({**{other: PRICES[::-1].set_axis(DAYS) * 7 for other in others}, price: PRICES}, axis=1)


def merged(text):
    """As a spreadsheet saves merged cells: each name once."""
    first, rest = text.split("\n", 1)
    cells = first.split(",")
    return (
        ",".join(c if c != before else "" for before, c in zip([None, *cells], cells, strict=False))
        + "\n"
        + rest
    )


FIELD_SETS = [
    (("PX_LAST", "CUR_MKT_CAP", "EQY_SH_OUT"), None),
    (("Adj Close", "Close", "Yesterday Close", "Beta"), None),
    (("TRI", "MV", "DY"), "TRI"),
]


@pytest.mark.parametrize(("fields", "column"), FIELD_SETS)
@pytest.mark.parametrize("assets_on_top", [True, False])
@pytest.mark.parametrize("save", [str, merged])
def test_two_header_rows(read, fields, column, assets_on_top, save):
    table = with_fields(*fields)
    table = table.swaplevel(axis=1).sort_index(axis=1) if assets_on_top else table
    assert_clean(read(save(table.to_csv(lineterminator="\n")), column=column))


def test_a_row_of_descriptions_between_the_assets_and_their_fields(read):
    top, rest = with_fields("PX_LAST", "PX_VOLUME").swaplevel(axis=1).to_csv(index_label=False).split("\n", 1)
    assert_clean(read(f"{top}\n,{'Volume,' * 3}Last Price,Last Price,Last Price\n{rest}"))


@pytest.mark.parametrize(("fields", "column"), FIELD_SETS)
@pytest.mark.parametrize(
    "form", ["{a}_{f}", "{a}/{f}", "{f}::{a}", "{a} - {f}", "{a} ({f})", "{f} [{a}]", "{a}#{f}", "{f}@{a}"]
)
def test_joined_names(read, fields, column, form):
    table = with_fields(*fields)
    names = [form.format(a=asset, f=field) for field, asset in table.columns]
    assert_clean(read(table.set_axis(names, axis=1).to_csv(), column=column))


def test_unknown_fields_are_asked_about(read):
    with pytest.raises(ValueError, match=r"'MV', 'TRI' is the price"):
        read(with_fields("TRI", "MV").swaplevel(axis=1).to_csv())


def test_unknown_fields_in_names_are_never_silent(read):
    def joined(form, *fields):
        table = with_fields(*fields)
        return table.set_axis([form.format(*names) for names in table.columns], axis=1).to_csv()

    assert_clean(read(joined("{1}{0}", "Close", "Open")))
    assert "if 'MV', 'P' are fields" in " ".join(read(joined("{1}({0})", "P", "MV")).notes)
    with pytest.raises(ValueError, match="--column"):
        read(joined("{1} - {0}", "TOT RETURN IND", "MARKET VALUE"))


@pytest.mark.parametrize(
    "names",
    [
        ["BRK.A", "BRK.B", "BF.A"],
        ["Small Value", "Small Growth", "Large Value"],
        ["T Rowe Price", "T Rowe Bond", "Gold"],
    ],
)
def test_assets_with_related_names_stay_assets(read, names):
    assert list(read(PRICES.set_axis(names, axis=1).to_csv()).assets) == names


def test_a_grid_of_assets_is_read(read):
    names = ["US Equity Price", "US Bond Price", "EU Equity Price", "EU Bond Price"]
    assert list(read(PRICES.assign(D=PRICES["LOW"] ** 2).set_axis(names, axis=1).to_csv()).assets) == names


def test_a_row_of_sectors_is_no_row_of_assets(read):
    assert_clean(read(",Tech,Tech,Retail\n" + CLEAN))


HELPERS = {
    "Jahr": DAYS.year,
    "Mon": DAYS.month,
    "KW": DAYS.isocalendar().week,
    "WEEKNUM": DAYS.strftime("%U").astype(int) + 1,
    "DoW": (DAYS.day_of_week + 1) % 7 + 1,
    "DOY": DAYS.day_of_year,
    "Qtr": DAYS.quarter,
    "FY": DAYS.year + (DAYS.month > 6),
    "Serial": (DAYS - pd.Timestamp("1899-12-30")).days,
    "Key": DAYS.strftime("%Y%m"),
    "Month": DAYS.strftime("%B %Y"),
    "EOM": DAYS + pd.offsets.MonthEnd(0),
    "Elapsed": (DAYS - DAYS[0]).days,
    "t": np.arange(45) + 1,
    "Fraction": (DAYS.year + DAYS.day_of_year / 365).round(3),
    "Weekday": DAYS.day_name(),
}


@pytest.mark.parametrize("name", HELPERS)
@pytest.mark.parametrize("place", [0, 4])
def test_a_column_derived_from_the_date(read, name, place):
    table = PRICES.reset_index()
    table.insert(place, name, np.asarray(HELPERS[name]))
    assert_clean(read(table.to_csv(index=False)))


def test_cash_at_one_is_no_month(read):
    assert "Cash" in read(PRICES.loc["2023-01"].assign(Cash=1).to_csv()).assets


STATISTICS = [
    "Statistics\nHigh,104.1,2023-01-05,\nLow,97.2,2022-12-20,\n\n" + CLEAN,
    "Measure,Date,Value\nHigh,2023-01-05,104.1\nLow,2022-12-20,97.2\nLast,2023-02-10,99\n" + CLEAN,
    "Mean,45.1,31000.5,980.25\nStd dev,1.2,300.1,9.5\n" + CLEAN,
    f"{HEADER}\nMean,45.1,31000.5,980.25\n52 week high,46.2,32000.1,1009.5\n{BODY}",
]


@pytest.mark.parametrize("text", STATISTICS, ids=range(len(STATISTICS)))
def test_statistics_above_the_history(read, text):
    market = read(text)
    assert_clean(market)
    assert "above the history" in " ".join(market.notes)


def test_what_is_excluded_may_hold_anything(read):
    junk = ["#REF!", "3%", "-99", "1.5", "see note"] * 9
    assert_clean(read(PRICES.assign(Junk=junk, Remark="ok").to_csv(), exclude=["junk", "Remark"]))
    long = PRICES.assign(Junk=junk).stack().rename("Close").rename_axis(["Date", "Ticker"])
    assert_clean(read(long.to_csv(), exclude=["Junk"]))
    with pytest.raises(ValueError, match="'Jnuk' is not one of the assets"):
        read(CLEAN, exclude=["Jnuk"])


COUNTED = PRICES.reset_index(drop=True)
UNDATED = {
    "bare": COUNTED.to_csv(index=False),
    "like serial dates": COUNTED.iloc[:, [1, 0, 2]].to_csv(index=False),
    "counted": COUNTED.to_csv(),
    "with remarks": COUNTED.assign(Note="checked").to_csv(),
    "counted down": COUNTED[::-1].rename_axis("t").to_csv(),
    "labelled": "My prices\n" + COUNTED.rename("Day {}".format).to_csv() + "Average,1,2,3\n",
}


@pytest.mark.parametrize("kind", UNDATED)
def test_a_table_without_dates(read, kind):
    market = read(UNDATED[kind], periods_per_year=52)
    assert_clean(market)
    assert market.periods_per_year == 52 and "1970" not in " ".join(market.notes)


def test_dates_that_are_not_understood_are_never_taken_for_none(read):
    with pytest.raises(ValueError, match="--periods-per-year"):
        read(UNDATED["bare"])
    with pytest.raises(ValueError, match="no rows with a date"):
        read(PRICES[::-1].rename(lambda day: f"{day:%d} stycznia {day:%Y}").to_csv(), periods_per_year=252)


def test_a_bad_first_row_is_not_taken_for_the_header(read):
    with pytest.raises(ValueError, match=r"line 2.*'#REF!' is not a number"):
        read(UNDATED["counted"].replace(str(PRICES.iloc[0, 0]), "#REF!", 1), periods_per_year=52)


def test_crsp_signs_and_codes(read):
    long = (
        pd.concat({"PRC": PRICES, "RET": RETURNS.round(15)}, axis=1).stack().rename_axis(["date", "TICKER"])
    )
    long["PRC"] *= np.where(np.arange(len(long)) % 7, 1, -1)
    text = long.to_csv(na_rep="C", float_format="%.15f")
    assert_clean(read(text))
    np.testing.assert_allclose(read(text, data="returns").returns, RETURNS, atol=1e-13)
    with pytest.raises(ValueError, match="negative"):
        read(text.replace("PRC", "Close"))


@pytest.mark.parametrize(
    "flag", [{"column": "Close"}, {"sheet": "Data"}, {"missing": ["-1"]}, {"dates": "dmy"}]
)
def test_a_flag_that_changes_nothing_is_reported(read, flag):
    assert f"--{next(iter(flag))} changed nothing" in " ".join(read(CLEAN, **flag).notes)
    assert "changed nothing" not in " ".join(read(with_fields("Close", "Open").to_csv(), column="Open").notes)


@pytest.mark.parametrize(
    ("form", "is_scaled"),
    [
        *[
            (form, False)
            for form in ('0.00" %"', "0.00_%", r"0.00\%", "0.00*%", '0.0" % p.a."', "0.00[$%-407]")
        ],
        *[
            (form, True)
            for form in ("0.00%", '0.00%" or 1%"', r"0.0%_);[Red]\(0.0%\)", r"\\0%", '0.00%;-0.00%;"-"')
        ],
    ],
)
def test_a_percent_sign_scales_only_where_the_format_says_so(tmp_path, form, is_scaled):
    book = openpyxl.Workbook()
    book.active.append(["Date", *NAMES])
    for day, row in (RETURNS * (1 if is_scaled else 100)).iterrows():
        book.active.append([day, *row])
        for cell in book.active[book.active.max_row][1:]:
            cell.number_format = form
    book.save(tmp_path / "returns.xlsx")
    np.testing.assert_allclose(
        Market.read(tmp_path / "returns.xlsx", data="percent").returns, RETURNS, atol=1e-13
    )
