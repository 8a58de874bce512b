"""Risks, counts of assets, budgets, targets and orders, against plain CVXPY and enumeration."""

from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest

from mocvx.portfolio import Market, Portfolio, paper_assets


def random_market(seed, count=6, periods=80):
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.02, (periods, 1)) * rng.uniform(0.2, 1.5, count)
    returns = common + rng.normal(0.008, 0.03, (periods, count)) * rng.uniform(0.3, 1.5, count)
    prices = np.vstack([np.ones(count), (1 + returns).cumprod(axis=0)]) * 10 ** rng.uniform(0, 3, count)
    return Market.from_prices(prices, periods_per_year=12, assets=[f"A{i}" for i in range(count)])


MARKET = random_market(0)
BENCHMARK = np.array([0.5, 0.3, 0.2, 0, 0, 0])


def by_definition(w):
    gains = MARKET.returns @ w
    path = np.append(0, gains.cumsum())
    return {
        "semivariance": 12 * np.mean(np.minimum(gains, 0) ** 2),
        "drawdown": max(path[i] - path[j] for i in range(len(path)) for j in range(i, len(path))),
        "tracking": 12 * np.var(gains - MARKET.returns @ BENCHMARK, ddof=1),
    }


def least(objective, constraints):
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver=cp.CLARABEL)


def test_risks_combine_and_have_their_definitions():
    portfolio = Portfolio(MARKET, risk=["semivariance", "drawdown", "tracking"], benchmark=BENCHMARK)
    front = portfolio.problem().front(12)
    assert front.status == "optimal" and front.names == ("return", "semivariance", "drawdown", "tracking")
    for point in front:
        np.testing.assert_allclose(
            point.objectives[1:], list(by_definition(point["weights"]).values()), atol=1e-10
        )
    assert Portfolio(MARKET, risk="drawdown, both").problem().names == (
        "return",
        "drawdown",
        "variance",
        "cvar",
    )


def test_a_benchmark_may_be_an_asset():
    best = (
        Portfolio(MARKET, risk="tracking", benchmark="a2", max_weight={"A2": 0})
        .problem()
        .optimize("tracking")
    )
    w = cp.Variable(6, nonneg=True)
    expected = least(cp.quad_form(w - np.eye(6)[2], MARKET.covariance), [cp.sum(w) == 1, w[2] == 0])
    assert best.objectives[1] == pytest.approx(expected, rel=1e-5)


def patterns(count, most, shorts):
    for size in range(1, most + 1):
        for held, signs in product(
            combinations(range(count), size), product([1, -1][: 1 + shorts], repeat=size)
        ):
            yield np.eye(count)[:, held] * signs


@pytest.mark.parametrize(
    ("seed", "limits"), [(1, {}), (2, {"leverage": 1.8}), (3, {"leverage": 2, "budget": 0})]
)
def test_few_assets_against_every_choice_of_them(seed, limits):
    market, budget = random_market(seed, count=4), limits.get("budget", 1)
    portfolio = Portfolio(market, max_assets=2, min_holding=0.3, **limits)
    wanted = 0.6 * portfolio.problem().optimize("return").objectives[0]
    variances, ratios = [], []
    for pattern in patterns(4, 2, shorts=bool(limits)):
        sizes, scale = cp.Variable(pattern.shape[1]), cp.Variable(nonneg=True)
        w, risk = pattern @ sizes, cp.quad_form(sizes, pattern.T @ market.covariance @ pattern)
        cone = [
            sizes >= 0.3 * scale,
            cp.sum(w) == budget * scale,
            cp.sum(sizes) <= limits.get("leverage", 1) * scale,
        ]
        variances.append(least(risk, [*cone, scale == 1, market.mean @ w >= wanted]))
        ratios.append(least(risk, [*cone, (market.mean - 0.01) @ w == 1]) ** -0.5)

    target, best = portfolio.target(mean=wanted), portfolio.max_sharpe(0.01)
    assert target.status == best.status == "optimal"
    assert target.objectives[1] == pytest.approx(min(variances), rel=1e-5)
    assert (best.objectives[0] - 0.01 * budget) / best.objectives[1] ** 0.5 == pytest.approx(
        max(ratios), rel=1e-5
    )
    for w in (target["weights"], best["weights"]):
        assert np.count_nonzero(w) <= 2 and np.abs(w[w != 0]).min() >= 0.3 - 1e-9


def test_holdings_are_improved_within_a_count_of_assets():
    portfolio = Portfolio(MARKET, max_assets=3, holdings=BENCHMARK)
    better, now = portfolio.improve(), portfolio.evaluate(BENCHMARK)
    assert better.status == "optimal" and np.count_nonzero(better["weights"]) <= 3
    assert better.objectives[0] >= now["return"] - 1e-12 and better.objectives[1] < now["variance"]


@pytest.mark.parametrize("budget", [0, 0.8])
def test_the_weights_sum_to_the_budget(budget):
    front = Portfolio(MARKET, budget=budget, leverage=2).problem().front(6)
    np.testing.assert_allclose(front["weights"].sum(axis=1), budget, atol=1e-9)
    boldest = (2 + budget) / 2 * MARKET.mean.max() - (2 - budget) / 2 * MARKET.mean.min()
    assert front.objectives[0, 0] == pytest.approx(boldest)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("max_assets", [None, 3])
def test_cash_at_the_risk_free_rate_gives_way_to_the_tangency_portfolio(seed, max_assets):
    risky = random_market(seed, count=4)
    market = Market(np.append(risky.mean, 0.01), np.pad(risky.covariance, (0, 1)))
    expected = Portfolio(risky, max_assets=max_assets).max_sharpe(0.01)["weights"]
    found = Portfolio(market, max_assets=max_assets).max_sharpe(0.01)["weights"]
    np.testing.assert_allclose(found, np.append(expected, 0), atol=1e-4)


def test_a_covariance_with_a_negative_variance_is_refused():
    with pytest.raises(ValueError, match=r"least eigenvalue is -0\.01"):
        Market([0.1, 0.2], [[0.04, 0.05], [0.05, 0.04]])
    hedged = Market([0.1, 0.2], [[0.04, -0.04001], [-0.04001, 0.04]])
    with pytest.raises(ValueError, match="least eigenvalue is -1e-05"):
        Portfolio(hedged)
    _, gross, rounded = paper_assets()
    assert Portfolio(Market(gross - 1, rounded)).max_sharpe(0.05).converged


def test_doubtful_estimates_are_warned_of():
    assert "Warning" not in " ".join(MARKET.notes)
    assert "8 assets have only 5 periods" in " ".join(random_market(0, count=8, periods=5).notes)
    assert "beyond belief" in " ".join(Market.from_returns(MARKET.returns + 1, periods_per_year=12).notes)


@pytest.mark.parametrize("seed", range(40))
def test_whole_shares_are_near_the_weights_and_never_overspend(seed):
    rng, market = np.random.default_rng(seed), random_market(seed)
    weights = rng.dirichlet(np.ones(6)) * [1, 1, 1, 1, 0, (-1) ** seed / 4]
    weights, cash, cost = weights / weights.sum(), 10 ** rng.uniform(2, 6), rng.choice([0, 0.01])
    shares = Portfolio(market, holdings=BENCHMARK, cost=cost).shares(weights, cash)
    values = shares * market.prices
    charge = cost * np.abs(values - cash * BENCHMARK).sum()
    assert shares.dtype.kind == "i" and (shares * weights >= 0).all() and shares[4] == 0
    assert 0 <= cash - values.sum() - charge < (1 + cost) * market.prices.max()
    assert (np.abs(values - cash * weights) <= market.prices + 2 * cost * cash).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"risk": "tracking"}, "benchmark"),
        ({"benchmark": "A1"}, "tracking"),
        ({"risk": "tracking", "benchmark": {"A1": 0.5}}, "add up to 0.5"),
        ({"risk": "variance,var"}, "must be one of"),
        ({"budget": 0}, "needs short sales"),
        ({"max_assets": 2.5}, "whole number"),
        ({"max_assets": 2, "max_weight": 0.4}, "add up to 0.8"),
        ({"max_assets": 2, "min_weight": 0.05}, "min_holding is the floor"),
        ({"min_holding": 5}, "no weight can pass 1"),
    ],
)
def test_conflicts_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        Portfolio(MARKET, **options)


def test_a_singular_covariance_in_single_precision_is_no_fault():
    market = random_market(0, count=30, periods=10)
    assert Portfolio(Market(market.mean, market.covariance.astype(np.float32))).evaluate(np.ones(30) / 30)


def test_a_search_that_runs_out_of_time_says_so():
    best = Portfolio(random_market(0, count=150, periods=300), max_assets=8).max_sharpe(0.01, time_limit=1e-3)
    assert best.status == "time_limit"


def test_drawdown_is_a_linear_program_for_the_simplex_method():
    problem = Portfolio(MARKET, risk="drawdown").problem()
    w, falls = cp.Variable(6, nonneg=True), cp.Variable(len(MARKET.returns) + 1, nonneg=True)
    expected = least(cp.max(falls), [cp.sum(w) == 1, falls[1:] >= falls[:-1] - MARKET.returns @ w])
    assert "simplex" in problem.explain()
    assert problem.front(8).objectives[-1, 1] == pytest.approx(expected, rel=1e-6)
