"""The flags of ``mocvx portfolio``."""

from __future__ import annotations

import argparse
import math
import re
from pathlib import Path
from typing import Any

from mocvx.portfolio.reading.source import DATA_KINDS, DATE_ORDERS, DECIMAL_MARKS
from mocvx.portfolio.risks import RISKS

_MOST_POINTS = 10_000
_MOST_MONEY = 1e13  # a float still holds its cents
INTEGER_SECONDS = 60.0


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "portfolio",
        help="find the efficient portfolios for a file of prices",
        description="Find the efficient portfolios for files of prices or returns. With no file, run an "
        "example of 8 assets. Write weights and rates as 0.1 or as 10%.",
        usage="%(prog)s [FILE ...] [options]",
    )
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="CSV or .xlsx: one table, or a file an asset"
    )

    add = parser.add_argument_group("the model").add_argument
    add("--points", type=_points, default=50, metavar="N", help="portfolios on the front (default: 50)")
    add("--risk", metavar="NAME", help=f"{', '.join(RISKS)}; one or several, as in A,B")
    add(
        "--benchmark",
        metavar="ASSET|FILE",
        help="what --risk tracking follows: an asset, or a file of weights",
    )
    add("--cvar-level", type=_number, metavar="P", help="0.95, the default, is the worst 5%%")
    add("--max-weight", type=_number, metavar="W", help="the most in any one asset")
    add("--min-weight", type=_number, metavar="W", help="the least in any one asset (default: 0)")
    add(
        "--leverage", type=_number, metavar="L", help="allow short sales, with |weights| summing to L at most"
    )
    add(
        "--budget", type=_number, default=1.0, metavar="B", help="the sum of the weights; 0 is market neutral"
    )
    add("--max-assets", type=_count, metavar="N", help="hold no more assets than this")
    add("--min-holding", type=_number, metavar="W", help="hold an asset at this size or more, or not at all")
    add("--group", type=_group, action="append", default=[], metavar="A,B=[MIN:]MAX", help="limit a group")
    add("--holdings", type=Path, metavar="FILE", help="what you hold now; shows a portfolio that beats it")
    add("--cost", type=_number, default=0.0, metavar="C", help="charge this on each unit bought or sold")
    add("--turnover", action="store_true", help="make the amount traded one more objective")
    add("--shrink", action="store_true", help="shrink the covariance, by Ledoit and Wolf's rule")
    seconds = f"for each search (default: none, or {INTEGER_SECONDS:g} with --max-assets or --min-holding)"
    add("--time-limit", type=_positive, metavar="SECONDS", help=seconds)

    choosing = parser.add_argument_group("choosing one portfolio")
    add = choosing.add_mutually_exclusive_group().add_argument
    add("--target-volatility", type=_number, metavar="V", help="show the best return at this volatility")
    add("--target-return", type=_number, metavar="R", help="show the least risk at this return")
    add = choosing.add_argument
    add("--risk-free", type=_number, metavar="R", help="show the best Sharpe ratio at this yearly rate")
    add("--cash", type=_money, metavar="SUM", help="turn the chosen portfolio into whole shares worth this")

    add = parser.add_argument_group("reading the files").add_argument
    add("--data", choices=DATA_KINDS, help="+1.2%% is 0.012 in returns, 1.2 in percent, and 1.012 in gross")
    add(
        "--periods-per-year",
        type=_periods,
        metavar="N",
        help="default: 365, 252, 52, 12, 4 or 1, by the dates",
    )
    add("--column", metavar="NAME", help="the field to read (default: adjusted close, else close)")
    add("--dates", choices=DATE_ORDERS, help="the order of day, month and year")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the workbook's sheet (default: the first with a table)")
    add(
        "--missing", action="append", default=[], metavar="TEXT", help="a mark of a missing value; repeatable"
    )
    add("--start", metavar="DATE", help="the first date, such as 2020 or 2020-03; drops younger assets")
    add("--end", metavar="DATE", help="the last date; drops assets that end sooner")
    add("--exclude", action="append", default=[], metavar="ASSET", help="leave an asset out; repeatable")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", help="write .csv, .json for Front.load, or an .html page")
    add("--plot", type=Path, metavar="FILE", help="draw the front and its weights: .png, .svg, .pdf or .jpg")
    add("--json", action="store_true", help="print JSON instead of tables")
    _keep_abbreviations(parser)
    return parser


def _keep_abbreviations(parser: argparse.ArgumentParser) -> None:
    """Scripts may shorten a flag, and these would otherwise be ambiguous."""
    hidden: dict[str, Any] = {"default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
    parser.add_argument("--ma", "--max", "--max-", dest="max_weight", type=_number, **hidden)
    parser.add_argument("--min", "--min-", dest="min_weight", type=_number, **hidden)
    parser.add_argument("--en", dest="encoding", **hidden)
    parser.add_argument("--t", dest="turnover", action="store_true", **hidden)


def _number(text: str) -> float:
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.25 or 25%")
    return value


def _positive(text: str) -> float:
    if not (value := _number(text)) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0")
    return value


def _money(text: str) -> float:
    """50.000 and 50,000 each mean two things, so a sum takes no grouping marks."""
    if "%" in text or "," in text or re.fullmatch(r"\d+\.\d{3}", text) or not _positive(text) <= _MOST_MONEY:
        raise argparse.ArgumentTypeError(f"{text!r} is not a plain sum of money, such as 50000 or 50000.50")
    return float(text)


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def _periods(text: str) -> float:
    if not 0 < (value := _number(text)) <= 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of periods such as 252 or 12")
    return int(value) if value.is_integer() else value


def _points(text: str) -> int:
    if not text.isdecimal() or not 2 <= int(text) <= _MOST_POINTS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 2 to {_MOST_POINTS}")
    return int(text)


def _group(text: str) -> tuple[str, float | None, float | None]:
    members, _, limits = text.rpartition("=")
    least, _, most = limits.rpartition(":")
    if not members or not (least or most):
        raise argparse.ArgumentTypeError(f"{text!r} is not like A,B=0.4 or A,B=0.1:0.4 or A,B=0.1:")
    return members, _number(least) if least else None, _number(most) if most else None
