"""``mocvx portfolio``: from price files to a front of portfolios."""

from __future__ import annotations

import argparse
import glob
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from shlex import quote

from mocvx.cli import portfolio_files, portfolio_report
from mocvx.cli.portfolio_flags import INTEGER_SECONDS, add_parser
from mocvx.cli.portfolio_outcome import Outcome, stop_if_interrupted
from mocvx.portfolio import Market, Portfolio, paper_assets
from mocvx.portfolio.reading.holdings import read_holdings
from mocvx.portfolio.reading.source import Options, listed
from mocvx.portfolio.reading.words import find_asset
from mocvx.portfolio.risks import risk_names
from mocvx.results.front import Front
from mocvx.results.text import printable

__all__ = ["add_parser", "run"]

_PAPER_YEARS = 12


def run(arguments: argparse.Namespace) -> int:
    files = [path for name in arguments.files for path in _expanded(name)]
    inputs = [*files, *(Path(name) for name in (arguments.holdings, arguments.benchmark) if name)]
    portfolio_files.check_outputs(arguments.out, arguments.plot, inputs)
    if arguments.holdings is None and (arguments.cost or arguments.turnover):
        raise ValueError("--cost and --turnover count trades from what you hold now. Add --holdings FILE.")
    arguments.risk = risk_names(arguments.risk or ("tracking" if arguments.benchmark else "variance"))

    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    market = Market.read(*files, shrink=arguments.shrink, **options) if files else _paper_market(arguments)
    if arguments.cash and market.prices is None:
        raise ValueError("--cash buys shares at their last prices, so it needs a file of prices.")
    notes, holdings = list(market.notes), None
    if arguments.holdings:
        holdings = read_holdings(
            arguments.holdings,
            market.assets,
            Options(**options),
            market.prices,
            arguments.budget,
            for_an_order=bool(arguments.cash),
        )
        notes += holdings.notes
    benchmark = _benchmark(arguments.benchmark, market, Options(**options), notes)
    portfolio = _portfolio(arguments, market, None if holdings is None else holdings.weights, benchmark)
    seconds = arguments.time_limit or (INTEGER_SECONDS if portfolio._positions.is_integer else None)
    # Said before the long work, so that a misreading can be stopped.
    with suppress(BrokenPipeError):  # the files are still wanted after ``| head``
        _say(
            [*notes, *_notes_on_flags(arguments, portfolio), *portfolio_report.assets(market)],
            aside=arguments.json,
        )

    front = portfolio.problem().front(arguments.points, time_limit=seconds)
    stop_if_interrupted(front)
    if not len(front):
        _say([f"mocvx: no portfolio was found ({front.status}). {_why_none(portfolio, front)}"], aside=True)
        return 1
    outcome = Outcome(portfolio, front, seconds)
    if arguments.risk_free is not None:
        outcome.add_max_sharpe(arguments.risk_free)
    if arguments.target_volatility is not None or arguments.target_return is not None:
        outcome.add_target(arguments.target_volatility, arguments.target_return)
    if arguments.cash:
        outcome.add_order(arguments.cash, None if holdings is None else holdings.worth)
    _report(arguments, outcome)
    return 1 if outcome.has_failed else 0


def _report(arguments: argparse.Namespace, outcome: Outcome) -> None:
    portfolio_files.write_outputs(outcome, arguments.out, arguments.plot)
    written = [f"Wrote {path}." for path in (arguments.out, arguments.plot) if path]
    if arguments.json:
        returns = outcome.portfolio.market.returns
        print(portfolio_report.as_json(outcome, _PAPER_YEARS if returns is None else len(returns)))
        _say([*outcome.remarks, *written], aside=True)
    else:
        _say([*portfolio_report.as_text(outcome), *([""] if written else []), *written])


def _why_none(portfolio: Portfolio, front: Front) -> str:
    groups = portfolio._conflicting_groups() if front.status == "infeasible" else []
    if not groups:
        return front.message
    which = (
        f"groups {listed(groups, len(groups))} conflict"
        if len(groups) > 1
        else f"group {groups[0]!r} cannot be met"
    )
    return f"The limits of the {which}, given the other limits on the weights."


def _benchmark(name: str | None, market: Market, options: Options, notes: list[str]) -> object:
    if name is None:
        return None
    if name in market.assets or not Path(name).exists():
        asset = market.assets[find_asset(name, market.assets, "--benchmark")]
        notes.append(f"The benchmark may itself be held. --group {quote(f'{asset}=0:0')} keeps it out.")
        return asset
    benchmark = read_holdings(name, market.assets, options, market.prices)
    notes += benchmark.notes
    return benchmark.weights


def _notes_on_flags(arguments: argparse.Namespace, portfolio: Portfolio) -> Iterator[str]:
    market = portfolio.market
    if arguments.shrink:
        yield f"Ledoit-Wolf shrinkage moved the covariance {market.shrinkage:.1%} of the way."
    if arguments.cvar_level is not None and "cvar" not in arguments.risk:
        yield "--cvar-level changed nothing: cvar is not among the risks."
    if arguments.max_assets is not None and arguments.max_assets >= len(market.assets):
        yield f"--max-assets changed nothing: there are only {len(market.assets)} assets."
    if portfolio._positions.is_integer and arguments.time_limit is None:
        yield f"Each search among the assets stops after {INTEGER_SECONDS:g} s; --time-limit changes that."


def _expanded(name: str) -> list[Path]:
    """Windows shells pass ``*.csv`` on as it is."""
    matches = [] if Path(name).exists() else sorted(glob.glob(name))
    return [Path(match) for match in matches or [name]]


def _paper_market(arguments: argparse.Namespace) -> Market:
    for_files = ["data", "periods_per_year", "column", "dates", "sheet", "missing", "exclude", "shrink"]
    for_files += ["start", "end", "cash"]
    used = [f"--{name.replace('_', '-')}" for name in for_files if getattr(arguments, name)]
    if used := used + [f"--risk {name}" for name in arguments.risk if name not in ("variance", "tracking")]:
        raise ValueError(f"{used[0]} needs a file: the built-in example is only a mean and a covariance.")
    names, gross, covariance = paper_assets()
    market = Market(gross - 1, covariance, names)
    market.notes = (
        "No file given, so this is the example of Chen, Tang and Yang: yearly returns, 1983 to 1994.",
        f"{len(names)} assets: {listed(names, len(names))}.",
    )
    return market


def _portfolio(
    arguments: argparse.Namespace, market: Market, holdings: object, benchmark: object
) -> Portfolio:
    if arguments.max_weight is not None and arguments.max_weight > (
        arguments.leverage or max(arguments.budget, 1)
    ):
        cap = arguments.max_weight
        if arguments.min_weight is None or arguments.min_weight >= 0:
            raise ValueError(f"--max-weight {cap:g} is {cap:.0%}, which caps nothing. Did you mean {cap:g}%?")
    groups: dict[str, object] = {}
    for members, least, most in arguments.group:
        names = [members] if members in market.assets else [name.strip() for name in members.split(",")]
        groups[members if members not in groups else f"{members} ({len(groups) + 1})"] = (names, least, most)
    same = ["risk", "cvar_level", "min_weight", "max_weight", "leverage", "cost", "turnover"]
    same += ["budget", "max_assets", "min_holding"]
    given = {name: getattr(arguments, name) for name in same if getattr(arguments, name) is not None}
    return Portfolio(market, groups=groups, holdings=holdings, benchmark=benchmark, **given)


def _say(lines: list[str], *, aside: bool = False) -> None:
    """``aside`` is for standard error, which leaves standard output to the JSON."""
    for line in lines:
        print(printable(line), file=sys.stderr if aside else sys.stdout, flush=True)
