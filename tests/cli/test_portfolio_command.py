import io
import json
import os
import shlex
import sys
from functools import partialmethod
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mocvx import Front, Problem
from mocvx.cli import main

NAMES = ["=SUM(A1)", r"$\nope$", "国債\x1b[2J\u202e"]
STEPS = np.random.default_rng(5).normal([0.012, 0.006, 0.003], [0.04, 0.02, 0.01], (60, 3))
PRICES = pd.DataFrame(
    50 * np.exp(STEPS.cumsum(axis=0)), pd.date_range("2020-01-05", periods=60, freq="W"), list("ABC")
)
MEAN, COVARIANCE = 52 * PRICES.pct_change().mean().to_numpy(), 52 * PRICES.pct_change().cov().to_numpy()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")

    def command(line, status=0):
        assert main(["portfolio", "--points", "5", *shlex.split(line)]) == status, capsys.readouterr().err
        return capsys.readouterr()

    return command


def test_json_agrees_with_pandas(run):
    printed = run("prices.csv --json --max-weight 60% --group 'b, C=0.5:' --risk-free 0.01")
    answer = json.loads(printed.out)
    assert (answer["assets"], answer["observations"], answer["periods_per_year"]) == (list("ABC"), 59, 52)
    assert len(answer["points"]) == 5 and "60 rows of prices used" in printed.err
    ratios = []
    for point in [*answer["points"], answer["max_sharpe"]]:
        weights = np.array(point["weights"])
        assert weights.max() <= 0.6 + 1e-9 and weights[1:].sum() >= 0.5 - 1e-9
        assert point["return"] == pytest.approx(MEAN @ weights)
        assert point["volatility"] ** 2 == pytest.approx(weights @ COVARIANCE @ weights)
        ratios.append((point["return"] - 0.01) / point["volatility"])
    assert ratios[-1] >= max(ratios) - 1e-12


def test_no_file_runs_the_papers_assets(run):
    lines = run("--out front.json --risk-free 30%").out.splitlines()
    assert ["0", "19.75%", "25.92%", "1"] in [line.split() for line in lines]  # all in EAFE
    knee = Front.load("front.json").knee()
    assert any(line.endswith("knee") and f"{knee.objectives[0]:.2%}" in line for line in lines)
    assert any(line.startswith("No portfolio beats") for line in lines)


def test_names_stay_text(run, monkeypatch):
    PRICES.set_axis(NAMES, axis=1).to_csv("prices.csv")
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", console)
    run("prices.csv --out front.csv --plot front.svg --min-weight 0.1")
    assert rb"\u56fd\u50b5" in console.buffer.getvalue() and b"\x1b" not in console.buffer.getvalue()
    table = pd.read_csv("front.csv")
    assert list(table)[3:] == ["'=SUM(A1)", r"$\nope$", r"国債\u202e"]
    np.testing.assert_allclose(table.iloc[:, 3:] @ MEAN, table["return"])
    assert r"$\nope$" in Path("front.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("holdings", "flags", "said", "key"),
    [
        ("A,0.5\nB,0.1\nC,0.4", "", "matches or beats", "improved"),
        ("A,0.5\nB,0.1\nC,0.4", "--risk cvar --turnover --cost 0.1% --plot p.png", "beats", "improved"),
        (f"{'ABC'[MEAN.argmax()]},1", "", "are efficient", "current"),
        (f"{'ABC'[MEAN.argmax()]},1", "--max-weight 0.5", "past its bound of 0.5", "compliant"),
    ],
)
def test_holdings(run, holdings, flags, said, key):
    Path("held.csv").write_text(holdings)
    printed = run(f"prices.csv --holdings held.csv --json {flags}")
    answer = json.loads(printed.out)
    assert said in printed.err and key in answer
    if "improved" in answer:
        risk = "cvar" if "cvar" in flags else "volatility"
        assert answer["improved"]["return"] >= answer["current"]["return"] - 1e-12
        assert answer["improved"][risk] < answer["current"][risk]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("absent.csv", "absent.csv: No such file"),
        (".", "is a folder"),
        ("prices.csv prices.csv", "'A' appears in prices.csv too"),
        ("prices.csv --out ./prices.csv", "would overwrite the input"),
        ("*.csv --out prices.csv", "would overwrite the input"),
        ("absent.csv --out nowhere/front.csv", "no folder"),
        ("absent.csv --plot front.txt", "must end in"),
        ("prices.csv --max-weight 0.2", "0.2 add up to 0.6"),
        ("prices.csv --max-weight 40", "Did you mean 40%"),
        ("prices.csv --group A,Z=0.3", "'Z' is not one of the assets"),
        ("prices.csv --encoding rot13", "unknown"),
        ("prices.csv --turnover", "--holdings"),
        ("--risk cvar", "needs a file"),
        ("--points 0", "whole number"),
        ("--risk-free nan", "not a number"),
    ],
)
def test_bad_input(run, line, said):
    before = Path("prices.csv").read_bytes()
    assert said in run(line, status=2).err
    assert os.listdir() == ["prices.csv"] and Path("prices.csv").read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="needs links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_safe_behind_a_link(run, link):
    link("prices.csv", "other.csv")
    assert "would overwrite" in run("prices.csv --out other.csv", status=2).err
    assert "would overwrite" in run("--holdings other.csv --out prices.csv", status=2).err


def test_limits_that_conflict(run):
    assert "infeasible" in run("prices.csv --group A=0.6: --group B=0.6: --out f.csv", status=1).err
    assert not Path("f.csv").exists()


def test_an_interrupt_keeps_the_earlier_output(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    Path("front.csv").write_text("earlier")
    monkeypatch.setattr(Problem, "front", partialmethod(Problem.front, callback=interrupt))
    assert run("--out front.csv", status=130).err == "mocvx: interrupted\n"
    assert Path("front.csv").read_text() == "earlier"


@pytest.mark.skipif(os.name == "nt", reason="needs EPIPE")
def test_closed_pipe(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run("--out front.csv", status=141).err == ""
    assert len(pd.read_csv("front.csv")) == 5


def test_help_and_version(capsys):
    assert main([]) == main(["--version"]) == main(["portfolio", "--help"]) == 0
    printed = capsys.readouterr().out
    assert "mocvx 0." in printed and "--periods-per-year" in printed


def test_each_assets_figures_and_the_compound_return_are_shown(run):
    compound = (PRICES.iloc[-1] / PRICES.iloc[0]) ** (52 / 59) - 1
    line = f"B {MEAN[1]:.2%} {compound['B']:.2%} {COVARIANCE[1, 1] ** 0.5:.2%}"
    assert line in " ".join(run("prices.csv").out.split())
    boldest = json.loads(run("prices.csv --json").out)["points"][0]
    assert boldest["compound_return"] == pytest.approx(compound.iloc[MEAN.argmax()])


def test_an_order_from_shares_held(run):
    Path("held.csv").write_text("Ticker,Value,Shares\nA,1,10\nC,1,200\n")
    flags = "prices.csv --holdings held.csv --cash 20000 --cost 1% --target-volatility 12% --max-assets 2"
    answer = json.loads(run(f"{flags} --json").out)
    shares, trades, prices = (
        np.array(answer["shares"]),
        np.array(answer["trades"]),
        PRICES.iloc[-1].to_numpy(),
    )
    assert answer["target"]["volatility"] == pytest.approx(0.12) and np.count_nonzero(shares) <= 2
    assert (shares - trades).tolist() == [10, 0, 200]
    assert answer["cash_left"] == pytest.approx(20000 - shares @ prices - 0.01 * np.abs(trades) @ prices)
    assert np.abs(shares - 20000 * np.array(answer["target"]["weights"]) / prices).max() < 6
    assert f"sell {-trades[2]}" in run(f"{flags} --out front.html --plot front.png").out


@pytest.mark.parametrize(
    ("flags", "pick"),
    [("", "knee"), ("--risk-free 1%", "max_sharpe"), ("--risk-free 1% --target-return 30%", "target")],
)
def test_which_portfolio_is_ordered(run, flags, pick):
    answer = json.loads(run(f"prices.csv --cash 1e9 --json {flags}").out)
    np.testing.assert_allclose(PRICES.iloc[-1] * answer["shares"] / 1e9, answer[pick]["weights"], atol=1e-6)


def test_a_target_out_of_reach_orders_nothing(run):
    printed = run("prices.csv --target-return 900% --cash 5000 --json", status=1)
    assert "shares" not in json.loads(printed.out) and f"best possible is {MEAN.max():.2%}" in printed.err


def test_several_risks_and_a_benchmark_file(run):
    Path("index.csv").write_text("Asset,Weight\nA,50%\nB,50%\n")
    knee = json.loads(run("prices.csv --risk tracking,drawdown,cvar --benchmark index.csv --json").out)[
        "knee"
    ]
    active = np.array(knee["weights"]) - [0.5, 0.5, 0]
    assert knee["tracking"] == pytest.approx(active @ COVARIANCE @ active) == knee["tracking_error"] ** 2
    assert {"drawdown", "cvar"} < knee.keys()


def test_the_groups_in_conflict_are_named(run):
    said = run("prices.csv --group A=0.6: --group A,C=0.9 --group B=0.5: --group C=0.7", status=1).err
    assert "groups 'A', 'B' conflict" in said


@pytest.mark.parametrize(
    "flags", ["--cash 50,000", "--cash 50.000", "--cash 0", "--max-assets 0", "--risk var"]
)
def test_doubtful_flags_are_refused(run, flags):
    assert flags.split()[1] in run(f"prices.csv {flags}", status=2).err


def test_shortened_flags_keep_their_meaning(run):
    assert (
        run("prices.csv --max 0.5 --min 0.1").out == run("prices.csv --max-weight 0.5 --min-weight 0.1").out
    )
