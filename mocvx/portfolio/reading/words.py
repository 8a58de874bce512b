"""What column names mean, and when two names are the same."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from mocvx.portfolio.reading.numbers import CURRENCY
from mocvx.portfolio.reading.source import listed, quoted


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# All are written as ``keyword`` returns them.
DATE = _words(
    "date dates datum data fecha datetime timestamp time day week month quarter year period yyyymm yyyymmdd "
    "tradedate asofdate pricedate datadate observationdate caldt jahr monat annee mois 日期 日付 дата"
)
ASSET = _words(  # the most telling first
    "ticker symbol tic asset isin permno cusip ric wkn security instrument stock fund code id name company "
    "assetname stockname fundname tickers symbols series variable holding"
)
ADJUSTED = _words(
    "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjustedcloseprice "
    "adjcloseprice adjclosingprice adjustedclosingprice totalreturnindex"
)
CLOSE = _words(
    "close closelast closeprice closingprice closing pxlast schluss schlusskurs cloture cierre fechamento "
    "chiusura slotkoers zamkniecie 收盘 收盘价 終値"
)
PRICE = _words(
    "price prices lastprice last prc settle zuletzt kurs dernier cours ultimo precio preco prezzo laatste "
    "koers цена dlyprc mthprc"
)
VALUE = _words("value nav level indexlevel")
RETURN = _words(
    "return returns ret dlyret mthret totalreturn dailyreturn monthlyreturn rendite rendement pctchange"
)
NOT_PRICE = _words(
    "open high low volume vol change chg bid ask vwap turnover trades dividends dividend stocksplits splits "
    "capitalgains openint openinterest prevclose previousclose marketcap adjopen adjhigh adjlow adjvolume "
    "openprice highprice lowprice pxopen pxhigh pxlow pxvolume eroffn eroffnung erster hoch tief volumen "
    "ouv ouverture plushaut plusbas variation var apertura abertura maximo minimo maxima minima massimo"
)
SURELY_PRICES = frozenset(ADJUSTED + CLOSE + PRICE)
FIELDS = frozenset(ADJUSTED + CLOSE + PRICE + VALUE + RETURN + NOT_PRICE)
TOTAL = _words("total totals grandtotal sum summe gesamt average avg mean median min max count stdev")

_UNIT = re.compile(
    rf"[(\[].*[)\]]|[-:%]*|(?:in )?(?:{CURRENCY}|%|percent|points|shares|units?)", re.IGNORECASE
)
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\u200b\ufeff]")


def names_dates(name: str) -> bool:
    """As ``Datum`` and ``Exchange Date`` do."""
    return keyword(name) in DATE or plain(name).strip().endswith((" date", "_date"))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip()))


def tidy(name: str) -> str:
    """A name as it is shown: on one line, with accents composed and no control characters."""
    name = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", _TERMINAL_CODE.sub("", name))
    return " ".join(unicodedata.normalize("NFC", name).split())


def plain(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def keyword(name: str) -> str:
    """Only the letters of a column's name, without a unit: ``Adj. Close (USD)`` gives ``adjclose``."""
    bare = re.sub(rf"^\d\. |\((?!(?i:adj)).*\)|\[.*\]| (?:in )?(?:{CURRENCY})$", "", name.strip())
    return re.sub(r"[\W_]", "", plain(bare))


def loosely(name: str) -> str:
    """What is left of an asset's name when its case, width and a final stop are ignored."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().rstrip(".")


def find_asset(name: str, assets: Sequence[str], context: str) -> int:
    """The position of the asset that a typed name means. ``context`` opens the error, if there is none."""
    if name in assets:
        return assets.index(name)
    loose = [loosely(asset) for asset in assets]
    if loose.count(loosely(name)) == 1:
        return loose.index(loosely(name))
    near = get_close_matches(loosely(name), loose, 1)
    hint = (
        f"Did you mean {quoted(assets[loose.index(near[0])])}?" if near else f"They are {listed(assets, 10)}."
    )
    raise ValueError(f"{context}: {quoted(name)} is not one of the assets. {hint}")
