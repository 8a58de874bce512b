"""A file as people save it reads as the clean one does, or the error says what to do."""

import os
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mocvx.portfolio import Market
from mocvx.portfolio.reading import panel, source, workbook

NAMES = ["Alpha", "Société", "LOW"]
STEPS = np.random.default_rng(0).normal(0.001, 0.02, (30, 3))
PRICES = pd.DataFrame(
    (np.exp(STEPS.cumsum(axis=0)) * [45, 1850, 990]).round(2),
    pd.bdate_range("2023-01-02", periods=30, name="Date"),
    NAMES,
)
RETURNS = PRICES.pct_change().dropna()
CLEAN = PRICES.to_csv(lineterminator="\n")
LINES = CLEAN.splitlines(keepends=True)
LONG = PRICES.stack().rename("Close").rename_axis(["Date", "Ticker"]).reset_index()
FIELDS = pd.concat({"Close": PRICES + 3, "Adj Close": PRICES, "Volume": PRICES * 0 + 7}, axis=1)
FIELDS.columns.names = ["Price", "Ticker"]
EUROPEAN = str.maketrans(",.", ".,")


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Market.read(path, **options)

    return from_content


def assert_clean(market, expected=RETURNS):
    found = pd.DataFrame(market.returns, columns=market.assets)
    assert sorted(market.assets) == sorted(expected)
    np.testing.assert_allclose(found[expected.columns], expected, atol=1e-13)


def spelled(write, **options):
    return PRICES.map(write).to_csv(**options)


def with_cell(text, line=5, column=1):
    cells = LINES[line - 1].rstrip().split(",")
    cells[column] = text
    return "".join([*LINES[: line - 1], ",".join(cells) + "\n", *LINES[line:]])


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "newest first": PRICES[::-1].to_csv(),
    "shuffled": PRICES.sample(frac=1, random_state=0).to_csv(),
    "dates last": PRICES.reset_index().iloc[:, ::-1].to_csv(index=False),
    "row numbers": PRICES.reset_index().to_csv(),
    "parts of the date": PRICES.assign(Year=2023, Month=PRICES.index.month).to_csv(),
    "R's header": PRICES.to_csv(index_label=False),
    "spaces": PRICES.rename_axis(None).to_string(),
    "Markdown": re.sub("(?m)^(?=.)|(?<=.)$|,", " | ", CLEAN.replace("\n", "\n--,--,--,--\n", 1)),
    "tabs": PRICES.to_csv(sep="\t"),
    "declared separator": "sep=:\n" + PRICES.to_csv(sep=":"),
    "decimal commas": PRICES.to_csv(sep=";", decimal=","),
    "quoted decimal commas": PRICES.to_csv(decimal=","),
    "thousands commas": spelled("${:,.2f}".format),
    "thousands points": spelled(lambda price: f"{price:,.2f} €".translate(EUROPEAN), sep=";"),
    "Swiss": spelled(lambda price: f"{price:,.2f}".replace(",", "'"), sep=";"),
    "preamble": "Prices, daily\nFrom,2023-01-02\nTo,2023-02-10\nExported,2024-05-01,3\n\n" + CLEAN,
    "units": "".join([LINES[0], ",USD,(EUR),USD\n", *LINES[1:]]),
    "group names": "Details,Stocks,,\n" + CLEAN,
    "volumes": PRICES.assign(**{"Volume": 9, "Alpha volume": 8}).to_csv(),
    "remarks": PRICES.assign(Remarks="checked; fine").to_csv(),
    "a remark between rows": "".join([*LINES[:9], "# split, adjusted\n,,,\n", *LINES[9:]]),
    "a remark after the first row": "".join([*LINES[:2], "holiday\n", *LINES[2:]]),
    "month names and semicolons": PRICES.to_csv(sep=";", decimal=",", date_format="%b %d, %Y"),
    "a total and a footer": CLEAN + "Total,1.5,2.5,3.5\n\nSource: an exchange, 2023\n",
    "a repeated row": CLEAN + LINES[3],
    "a second table": CLEAN + "\nVolumes\n" + (PRICES * 0 + 5).to_csv(),
    "long": LONG.assign(Volume=5).to_csv(index=False),
    "long, by asset": LONG.sort_values("Ticker").to_csv(),
    "long, odd headings": LONG.set_axis(["Tag", "Papier", "Stand"], axis=1).to_csv(index=False),
    "long, one misspelling": LONG.to_csv(index=False).replace("Alpha", "ALPHA.", 1),
    "yfinance": FIELDS.to_csv(),
    "yfinance and remarks": FIELDS.to_csv(lineterminator="\n").replace("\n", ",checked\n"),
    "yfinance by ticker": FIELDS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "yfinance, index reset": FIELDS.reset_index().to_csv(index=False),
    "asset.field": FIELDS.set_axis([f"{asset}.{field}" for field, asset in FIELDS], axis=1).to_csv(),
    "field_asset": FIELDS.set_axis([f"{field}_{asset}" for field, asset in FIELDS], axis=1).to_csv(),
    "tuples": FIELDS.set_axis(list(map(str, FIELDS)), axis=1).to_csv(),
}  # fmt: skip


@pytest.mark.parametrize("form", SAME)
def test_form_reads_as_the_clean_file(read, form):
    market = read(SAME[form])
    assert_clean(market)
    assert market.periods_per_year == 252


SPELLINGS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d-%b-%y"]
SPELLINGS += ["%b %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y年%m月%d日", "%Y-%m-%dT16:00:00-05:00"]
DAYS = (PRICES.index - pd.Timestamp("1970-01-01")).days


@pytest.mark.parametrize(
    "dates",
    [*(PRICES.index.strftime(form) for form in SPELLINGS), DAYS + 25569, DAYS * 86400],
    ids=lambda d: d[0],
)
def test_date_spellings(read, dates):
    market = read(PRICES.set_axis(dates).to_csv())
    assert_clean(market)
    assert "from 2023-01-02 to 2023-02-10" in market.notes[1]


@pytest.mark.parametrize(
    ("frequency", "form", "periods"),
    [
        ("W", "%F", 52),
        ("BME", "%F", 12),
        ("ME", "%Y%m", 12),
        ("ME", "%b-%y", 12),
        ("QE", "%Y-%m", 4),
        ("YE", "%Y", 1),
    ],
)
def test_annualizes_as_the_dates_show(read, frequency, form, periods):
    dates = pd.date_range("1990-01-01", periods=30, freq=frequency).strftime(form)
    market = read(PRICES.set_axis(dates).to_csv())
    np.testing.assert_allclose(market.mean, RETURNS.mean() * periods)
    np.testing.assert_allclose(market.covariance, RETURNS.cov() * periods)


@pytest.mark.parametrize(
    ("table", "data"),
    [
        (RETURNS, "returns"),
        (RETURNS * 100, "percent"),
        (RETURNS + 1, "gross"),
        (RETURNS.map("{:.14%}".format), None),
        (RETURNS.map("{:.14%}".format), "returns"),
        (RETURNS.map(lambda r: f"({-r})" if r < 0 else r), "returns"),
        (RETURNS.map(lambda r: f"{-r}-" if r < 0 else r), "returns"),
        (RETURNS.map(lambda r: str(r).replace("-0", "−0")), "returns"),
    ],
)
def test_kinds_of_returns(read, table, data):
    assert_clean(read(table.to_csv(), data=data), RETURNS)


FIRSTS = PRICES[:12].set_axis(pd.date_range("2023-01-01", periods=12, freq="MS").strftime("%d/%m/%Y"))
OHLC = pd.DataFrame({"Avaus": PRICES.Alpha.shift(1), "Paatos": PRICES.Alpha}).dropna()
OHLC = OHLC.assign(Ylin=OHLC.max(axis=1), Alin=OHLC.min(axis=1) - 0.1)
WHOLE = PRICES.round().map(lambda price: f"{price:,.0f}".translate(EUROPEAN))
FORTNIGHTS = pd.date_range("2020-01-01", periods=30, freq="14D")


@pytest.mark.parametrize(
    ("content", "said", "settled_by"),
    [
        (FIRSTS.to_csv(), r"line 3: '01/02/2023' can be 2023-02-01 \(--dates dmy\)", {"dates": "dmy"}),
        (RETURNS.to_csv(), "negative.*--data", {"data": "returns"}),
        ((RETURNS + 1).to_csv(), "around 1.*--data", {"data": "gross"}),
        (RETURNS.abs().to_csv(), "near 0.*--data", {"data": "returns"}),
        ((RETURNS * 100).to_csv(), "negative.*--data", {"data": "percent"}),
        (WHOLE.to_csv(sep=";"), r"line 2, column 'Société'.*--decimal", {"decimal": "comma"}),
        (PRICES.set_axis(["Open", "High", "Low"], axis=1).to_csv(), "--column", {"column": "low"}),
        (OHLC.to_csv(), "open, high, low and close.*--column", {"column": "Paatos"}),
        (CLEAN.replace("Société", "Газпром").encode("cp1251"), "line 1.*--encoding", {"encoding": "cp1251"}),
        (with_cell("0"), "line 5, column 'Alpha': 0 cannot be a price.*--missing=0", {"missing": 0}),
        (with_cell("-99.99"), "line 5, column 'Alpha'.*--missing=-99.99", {"missing": ["-99.99"]}),
        (with_cell("halted"), "line 5, column 'Alpha': 'halted'.*--missing", {"missing": "halted"}),
        (PRICES.assign(New=PRICES.Alpha[-2:]).to_csv(), "2 dates.*'New'.*--exclude", {"exclude": "new"}),
        (PRICES.set_axis(FORTNIGHTS).to_csv(), "14 days.*--periods-per-year", {"periods_per_year": 26}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_doubt_names_the_flag_that_settles_it(read, content, said, settled_by):
    with pytest.raises(ValueError, match=f"prices.csv.*{said}"):
        read(content)
    assert len(read(content, **settled_by).returns) >= 11


WRONG = {
    "it is empty": "",
    "no rows with a date": LINES[0],
    "line 2: '2023-02-30' is not a date": with_cell("2023-02-30", line=2, column=0),
    "line 3: '2023-13-01' is not a date": with_cell("2023-13-01", line=3, column=0),
    "line 31: 'soon' is not a date": with_cell("soon", line=31, column=0),
    "line 5: the date is missing": with_cell("", column=0),
    "line 5: 2023-01-02 is also on line 2": with_cell("2023-01-02", column=0),
    "line 5: this row has 5 cells": with_cell("1,234.5"),
    "line 5: a quotation mark": with_cell('"45'),
    "line 5, column 'Alpha': '45,5' does not fit the decimal point": with_cell('"45,5"'),
    "line 5, column 'Alpha': 'inf' is not a number": with_cell("inf"),
    "has no % sign": with_cell("4%"),
    "'Alpha' appears twice": CLEAN.replace("LOW", "Alpha"),
    "columns have no names": "".join(LINES[1:]),
    "column 4 has a number but no name": CLEAN.replace(",LOW", ""),
    "share 0 dates": LONG.iloc[[0, 3, 6, 10, 13, 16]].to_csv(index=False),
    "Transpose": PRICES.T.to_csv(),
    "holds other dates": PRICES.assign(Day=PRICES.index.shift(1)).to_csv(),
    "does not fit the order": PRICES.to_csv(date_format="%d/%m/%Y").replace("20/01", "01/20"),
    "old .xls": b"\xd0\xcf\x11\xe0 and more",
    "damaged": b"PK\x03\x04 and no more",
}


@pytest.mark.parametrize("said", WRONG)
def test_wrong_file_is_refused_with_its_place(read, said):
    with pytest.raises(ValueError, match=f"prices.csv.*{said}"):
        read(WRONG[said])


def test_percentages_taken_for_returns_are_refused(read):
    with pytest.raises(ValueError, match=r"over 100%.*--data percent"):
        read((RETURNS * 100).to_csv(), data="returns")


def test_returns_span_the_dates_that_all_assets_share(read):
    holed = PRICES.copy()
    holed.iloc[:4, 0] = holed.iloc[10, 1] = np.nan
    market = read(holed.assign(Failed=np.nan).to_csv(na_rep="#N/A"))
    assert_clean(market, holed.dropna().pct_change().dropna())
    assert "5 left out" in market.notes[1] and "'Failed'" in market.notes[3]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (SAME["a second table"], "line 33: another table"),
        (SAME["cp1252"], "Windows-1252"),
        (SAME["yfinance"], "'Adj Close'"),
        (with_cell("4500"), "'Alpha' gains"),
        ("".join(LINES[:8] + LINES[24:]), "No shared date lies between 2023-01-10 and 2023-02-02"),
        (PRICES.set_axis(pd.date_range("2023-01-01", periods=30)).to_csv(), "annualized at 365"),
    ],
    ids=range(6),
)
def test_decisions_are_told(read, content, said):
    assert said in "\n".join(read(content).notes)


def test_numbers_as_tickers(read):
    codes = {"Alpha": "7203", "Société": "6758", "LOW": "9984"}
    assert_clean(read(PRICES.rename(columns=codes).to_csv()), RETURNS.rename(columns=codes))
    assert_clean(read(LONG.replace(codes).to_csv(index=False)), RETURNS.rename(columns=codes))


@pytest.mark.parametrize("form", ["clean", "long", "long, by asset", "decimal commas"])
def test_blocks_join_up(read, monkeypatch, form):
    monkeypatch.setattr(panel, "_BLOCK_CELLS", 1)
    assert_clean(read(SAME[form]))


def test_a_file_an_asset(tmp_path):
    first, second, third = (PRICES[name] for name in NAMES)
    pd.DataFrame({"Close": first + 1, "Adj Close": first, "Volume": 3}).to_csv(tmp_path / "Alpha.csv")
    german = pd.DataFrame({"Zuletzt": second, "Hoch": second + 1, "Vol.": "1,2M"})[::-1].rename_axis("Datum")
    german.to_csv(tmp_path / "Société.csv", decimal=",", date_format="%d.%m.%Y")
    third.to_csv(tmp_path / "LOW.csv", header=False)
    assert_clean(Market.read(*tmp_path.iterdir()))


def test_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Made for a test"]}).to_excel(book, sheet_name="Notes")
        FIELDS.to_excel(book, sheet_name="Prices", startrow=2, startcol=1)
        RETURNS.to_excel(book, sheet_name="Returns")
    assert_clean(Market.read(path))
    book = openpyxl.load_workbook(path)
    for row in book["Returns"]["B2:D30"]:
        for cell in row:
            cell.number_format = "0.0%"
    book.save(path)
    assert_clean(Market.read(path, sheet="Returns", data="percent", decimal="comma"))


def test_size_limits(read, tmp_path, monkeypatch):
    header = ",".join(f"A{index}" for index in range(source.MAX_ASSETS + 1))
    with pytest.raises(ValueError, match="20,001 assets is past the limit"):
        read(f"Date,{header}\n2023-01-02{',1' * (source.MAX_ASSETS + 1)}\n")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 10_000)
    monkeypatch.setattr(workbook, "MAX_BYTES", 5_000)
    with pytest.raises(ValueError, match="unpacks to"):
        Market.read(tmp_path / "big.xlsx")


@pytest.mark.skipif("MOCVX_DATA" not in os.environ, reason="MOCVX_DATA is not set")
def test_published_files():
    folder = Path(os.environ["MOCVX_DATA"], "prices")
    french = folder / "french_10_Industry_Portfolios.CSV"
    expected = pd.read_csv(french, skiprows=11, index_col=0, nrows=1167).rename(columns=str.strip) / 100
    assert_clean(Market.read(french, data="percent"), expected)
    files = sorted(folder.glob("investing_*.csv"))
    tables = {file.stem: pd.read_csv(file, index_col=0, parse_dates=True, thousands=",") for file in files}
    prices = pd.DataFrame({name: table.Price for name, table in tables.items()}).dropna().sort_index()
    assert_clean(Market.read(*files), prices.pct_change()[1:])
