"""What is chosen on the page is checked against the model, in Python."""

import csv
import json
import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import mocvx
from mocvx.cli import main

MEAN = np.array([0.02, 0.04, 0.07, 0.10, 0.05])
VOLATILITY = np.array([0.01, 0.05, 0.12, 0.18, 0.22])
COVARIANCE = np.outer(VOLATILITY, VOLATILITY) * (0.2 + 0.8 * np.eye(5))
HELD = np.array([0.1, 0.1, 0.2, 0.2, 0.4])


def fund(count):
    w = cp.Variable(5, name="w")
    goals = {
        "return": cp.Maximize(MEAN @ w),
        "risk": cp.quad_form(w, COVARIANCE),
        "trade": cp.norm1(w - HELD),
    }
    return mocvx.Problem(
        dict(list(goals.items())[:count]), [w >= 0, cp.sum(w) == 1], labels={w: list("ABCDE")}
    )


def true_values(w):
    return np.array([MEAN @ w, w @ COVARIANCE @ w, np.abs(w - HELD).sum()])


def checked_portfolio(visitor):
    """The page's promise: feasible, and at least as good as shown."""
    shown, variables = visitor.choice()
    w = np.array(variables["w"])
    assert w.min() >= -1e-9 and w.sum() == pytest.approx(1, abs=1e-8)
    assert ((true_values(w)[: len(shown)] - shown) * [-1, 1, 1][: len(shown)] <= 1e-9).all()
    return shown, w


def least_loss(losses, anchor, limits, counted):
    """Over the mixtures, by SciPy: the least that the worst of the counted objectives can lose."""
    ranges, held = np.ptp(losses, axis=0), np.isfinite(limits)
    rows = np.vstack(
        [
            np.c_[(losses / ranges).T[counted], -np.ones(len(counted))],
            np.c_[(losses / ranges).T[held], np.zeros(held.sum())],
        ]
    )
    bounds = np.r_[(anchor / ranges)[counted], (limits / ranges)[held] + 1e-12]
    shares = [(0, None)] * len(losses)
    cost, total = np.eye(len(losses) + 1)[-1], [[1] * len(losses) + [0]]
    return linprog(cost, rows, bounds, total, [1], [*shares, (None, None)]).fun


@pytest.fixture(scope="module")
def curve():
    return fund(2).front(12)


@pytest.fixture(scope="module")
def surface():
    return fund(3).front(60)


def test_dragging_moves_between_the_points(visit, curve):
    visitor = visit(curve)
    np.testing.assert_array_equal(visitor.choice()[1]["w"], curve.knee()["w"])
    least, most = curve.objectives[[-1, 0], 0]
    for place in (0.23, 0.81):
        visitor.drag("return", place)
        shown, _ = checked_portfolio(visitor)
        assert shown[0] == pytest.approx(least + place * (most - least), abs=5e-4)
        assert shown[1] == pytest.approx(np.interp(shown[0], *curve.objectives[::-1].T))
        assert float(visitor.page.get_by_label("risk: value").input_value()) == pytest.approx(
            shown[1], abs=1e-5
        )
    assert "mixture" in visitor.text("#promise")


def test_a_limit_stops_the_slider_and_one_out_of_reach_is_refused(visit, curve):
    visitor = visit(curve)
    visitor.hold("risk", 0.004)
    visitor.drag("return", 1)
    shown, _ = checked_portfolio(visitor)
    assert shown[1] == pytest.approx(0.004) and f"{shown[0]:.5f}" in visitor.text("#notice")
    band, rail = (visitor.page.locator(kind).first.bounding_box() for kind in (".reach", ".rail"))
    assert band["width"] / rail["width"] == pytest.approx(visitor.place("return"), abs=0.01)

    visitor.hold("return", 0.09)
    assert "out of reach" in visitor.text("#notice")
    np.testing.assert_allclose(visitor.choice()[0], shown)


def test_an_exact_front_is_followed_on_its_curve_with_true_rates(visit):
    visitor = visit(fund(2).front(gap=0))
    visitor.type("return: value", 0.061)
    shown, w = checked_portfolio(visitor)
    best = fund(2).optimize("risk", limits={"return": 0.061})
    np.testing.assert_allclose(w, best["w"], atol=1e-6)
    assert shown[1] == pytest.approx(best.objectives[1], rel=1e-5)
    gain, price = re.search(r"gaining (\S+) in return costs (\S+) in risk", visitor.text("#rates")).groups()
    assert float(price) / float(gain) == pytest.approx(best.weights[0] / best.weights[1], rel=0.03)


@pytest.mark.parametrize("m", [3, 5])
def test_the_others_give_way_as_little_as_they_can(visit, m):
    rng, x = np.random.default_rng(m), cp.Variable(m, name="x")
    centres, units = rng.normal(size=(m, m)), 10.0 ** rng.integers(-4, 5, m)
    front = mocvx.Problem([u * cp.sum_squares(x - c) for u, c in zip(units, centres, strict=True)]).front(80)
    losses, ranges, visitor = front.objectives, np.ptp(front.objectives, axis=0), visit(front)
    limits = np.full(m, np.inf)
    limits[0] = np.quantile(losses[:, 0], 0.7)
    visitor.hold("f1", limits[0])
    before = visitor.choice()[0]
    for moved, place in [(1, 0.97), (2, 0.95), (1, 0.5)]:
        visitor.drag(f"f{moved + 1}", place)
        shown, variables = visitor.choice()
        assert (units * ((variables["x"] - centres) ** 2).sum(axis=1) <= shown + 1e-9 * ranges).all()
        assert shown[0] <= limits[0] + 1e-8 * ranges[0]
        others = [i for i in range(m) if i != moved]
        for i in range(m):  # no mixture beats it
            assert least_loss(losses, shown, shown, [i]) > -1e-5
        if shown[moved] < before[moved]:
            least = least_loss(losses, before, np.where(np.arange(m) == moved, shown, limits), others)
            assert ((shown - before) / ranges)[others].max() == pytest.approx(least, abs=1e-5)
        before = shown


def test_every_slider_follows_the_pointer_both_ways(visit, surface):
    visitor = visit(surface)
    for name in surface.names:
        for place in (0.1, 0.9):
            visitor.drag(name, place)
            assert visitor.place(name) == pytest.approx(place, abs=0.01)
    checked_portfolio(visitor)


def test_the_current_point_is_marked_and_improved_on(visit, curve):
    now = true_values(HELD)[:2]
    visitor = visit(curve, current=now)
    assert visitor.text("#key").split("\n") == ["your choice", "knee", "current"]
    visitor.click("Improve on current")
    shown, _ = checked_portfolio(visitor)
    assert shown[0] > now[0] and shown[1] < now[1]


def test_pins_are_compared_revisited_and_downloaded(visit, surface):
    visitor = visit(surface)
    visitor.drag("return", 0.9)
    pinned, w = checked_portfolio(visitor)
    visitor.click("Pin")
    visitor.drag("risk", 0.99)
    assert re.search(r"return[^r]*better.*risk[^r]*worse", visitor.text("#compare"), re.DOTALL)
    table = pd.read_csv(visitor.download("CSV"), index_col="choice")
    assert list(table.index) == ["your choice", "pin 1"]
    np.testing.assert_allclose(table.loc["pin 1", [*surface.names, *"ABCDE"]], [*pinned, *w], rtol=1e-12)
    visitor.click("Go to pin 1")
    np.testing.assert_array_equal(visitor.choice()[0], pinned)
    visitor.click("Remove pin 1")
    assert "pin 1" not in visitor.text("main")


def test_the_keyboard_visits_every_point_of_an_integer_front(visit):
    profits, take = (
        np.random.default_rng(3).integers(10, 99, (3, 14)),
        cp.Variable(14, boolean=True, name="t"),
    )
    goals = [cp.Maximize(row @ take) for row in profits[:2]]
    front = mocvx.Problem(goals, [profits[2] @ take <= 300]).front(gap=0)
    visitor, seen = visit(front), []
    visitor.page.keyboard.press("Tab")
    visitor.page.keyboard.press("Tab")
    visitor.page.keyboard.press("End")
    for _ in front:
        seen.append(float(visitor.slider("f1").get_attribute("aria-valuetext")))
        visitor.page.keyboard.press("ArrowLeft")
    assert len(seen) > 3 and seen == front.objectives[:, 0].tolist()
    visitor.drag("f2", 0.45)
    shown, variables = visitor.choice()
    assert set(variables["t"]) == {0, 1} and (profits[:2] @ variables["t"] == shown).all()
    assert "snaps" in visitor.text("#promise")


def test_a_page_key_moves_a_slider_by_a_tenth_without_the_browsers_help(visit):
    """Browsers differ in their own step, and Firefox's is the whole slider."""
    visitor = visit(fund(2).front(12))
    visitor.page.evaluate(
        "addEventListener('keydown', (event) => { window.handled = event.defaultPrevented })"
    )
    visitor.drag("return", 0.5)
    start = visitor.place("return")
    for key, moved in (("PageUp", 0.1), ("PageDown", 0.0), ("PageDown", -0.1)):
        visitor.slider("return").press(key)
        assert visitor.place("return") == pytest.approx(start + moved, abs=1e-6)
        assert visitor.page.evaluate("window.handled")


@pytest.mark.parametrize(("last", "reached"), [(3, 1), (25, 2)])
def test_a_page_key_passes_the_points_within_a_tenth_or_else_one(visit, last, reached):
    z = cp.Variable(integer=True, bounds=[0, last])
    visitor = visit(mocvx.Problem([cp.Maximize(z), cp.Minimize(z)]).front(gap=0))
    slider = visitor.slider("f1")
    slider.press("Home")
    for key, value in (("PageUp", reached), ("PageDown", 0), ("PageDown", 0)):
        slider.press(key)
        assert float(slider.get_attribute("aria-valuetext")) == value


def test_a_geometric_program_is_mixed_in_logarithms(visit):
    x, y = cp.Variable(pos=True, name="x"), cp.Variable(pos=True, name="y")
    visitor = visit(mocvx.Problem([x, y], [x * y == 1, x <= 10, y <= 10]).front(3))
    visitor.type("f1: value", 4)
    shown, variables = visitor.choice()
    np.testing.assert_allclose([*shown, variables["x"], variables["y"]], [4, 0.25] * 2, rtol=1e-6)


@pytest.mark.parametrize("m", [2, 3])
def test_logarithmic_sliders_reach_every_decade(visit, m):
    x, scales = cp.Variable(8, name="x"), np.logspace(0, -4, 8)
    goals = [cp.sum_squares(cp.multiply(scales, x) - scales**1.5) + 1e-9, cp.sum_squares(x), cp.norm1(x)]
    visitor = visit(mocvx.Problem(goals[:m]).front(40, spacing="log"))
    for place in (0.2, 0.9):
        visitor.drag("f1", place)
        shown, variables = visitor.choice()
        assert np.log10(shown[0]) == pytest.approx(-9 * place, abs=0.1)
        assert ((scales * variables["x"] - scales**1.5) ** 2).sum() + 1e-9 <= shown[0] * (1 + 1e-9)


def test_matrices_and_complex_numbers_keep_their_shape(visit):
    z, target = cp.Variable((2, 3), complex=True, name="z"), np.arange(6).reshape(2, 3) * (1 - 2j)
    visitor = visit(mocvx.Problem([cp.sum_squares(z - target), cp.sum_squares(z)]).front(4))
    visitor.slider("f1").press("End")
    parts = visitor.choice()[1]["z"]
    np.testing.assert_allclose(np.array(parts["real"]) + 1j * np.array(parts["imaginary"]), target, atol=1e-5)
    assert complex(pd.read_csv(visitor.download("CSV"))["z[0, 2]"][0]) == pytest.approx(2 - 4j, abs=1e-5)


def test_names_stay_text(visit):
    names = ["</script><b>bold</b>", "=1+1", 'a "b", $data', "__proto__", "日本 <!--"]
    w = cp.Variable(3, name=names[3])
    goals = {names[0]: cp.sum_squares(w - 1), names[1]: cp.sum_squares(w)}
    visitor = visit(mocvx.Problem(goals, labels={w: names[2:]}).front(5), title=names[0])
    assert visitor.text("h1") == names[0] and not visitor.page.locator("b").count()
    assert all(name in visitor.text("main") for name in names)
    with visitor.download("CSV").open(encoding="utf-8-sig", newline="") as stream:
        assert next(csv.reader(stream)) == [names[0], "'=1+1", "choice", *names[2:]]
    assert list(visitor.choice()[1]) == ["__proto__"]


def test_a_phone_needs_no_sideways_scrolling_and_the_chart_can_be_dragged(visit, surface):
    visitor = visit(surface, width=340, current=true_values(HELD))
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= 340
    box = visitor.page.locator(".chart").bounding_box()
    visitor.page.mouse.click(box["x"] + box["width"] / 6, box["y"] + 40)
    assert visitor.place("return") == pytest.approx(1)


def test_thousands_of_variables_are_summarized(visit):
    x = cp.Variable(5000, name="x")
    visitor = visit(mocvx.Problem([cp.sum_squares(x - np.arange(5000)), cp.sum_squares(x)]).front(5))
    assert visitor.page.locator(".entry").count() == 12
    assert re.search(r"5,000 entries.*x\[4999\]", visitor.text("#variables"), re.DOTALL)
    assert len(visitor.choice()[1]["x"]) == 5000


@pytest.mark.parametrize("m", [1, 2, 3])
def test_a_front_of_one_point(visit, m):
    x = cp.Variable(name="x")
    visitor = visit(mocvx.Problem([cp.square(x - 2) + i for i in range(m)]).front())
    assert visitor.choice()[1]["x"] == pytest.approx(2, abs=1e-5)
    assert "NaN" not in visitor.page.locator("main").inner_html()


def test_failed_points_are_reported_and_never_mixed_in(visit, curve, tmp_path):
    curve.save(tmp_path / "front.json")
    saved = json.loads((tmp_path / "front.json").read_text())
    saved["status"] = saved["points"][0]["status"] = "stalled"
    (tmp_path / "front.json").write_text(json.dumps(saved))
    visitor = visit(mocvx.Front.load(tmp_path / "front.json"))
    assert re.search(r"not final \(stalled\).*1 point", visitor.text("#warning"))
    visitor.slider("return").press("End")
    np.testing.assert_array_equal(visitor.choice()[0], curve.objectives[1])


def test_a_notebook_shows_it_in_a_frame(visit, curve, tmp_path):
    (tmp_path / "cell.html").write_text(curve.to_html()._repr_html_(), encoding="utf-8")
    frame = visit(tmp_path / "cell.html", ready="iframe").page.frame_locator("iframe")
    frame.get_by_role("slider").first.press("End")
    assert frame.get_by_label("return: value").input_value() == "0.10000"


def test_the_portfolio_command_writes_it_in_percent(visit, tmp_path):
    assert main(["portfolio", "--risk-free", "5%", "--out", str(tmp_path / "front.html")]) == 0
    visitor = visit(tmp_path / "front.html")
    visitor.type("volatility: value", 5)
    shown, variables = visitor.choice()
    w, covariance = np.array(variables["weights"]), mocvx.portfolio.paper_assets()[2]
    assert shown[1] == pytest.approx(0.05) and 0.0499 < np.sqrt(w @ covariance @ w) <= 0.05 + 1e-9
    assert "max Sharpe" in visitor.text("#key")


def test_the_tutorials_decision(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mocvx.Front, "plot", lambda *_, **__: None)
    monkeypatch.setattr(mocvx.Front, "plot_composition", lambda *_: None)
    text = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    *before, after = re.findall(r"^```py\w*\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    names = {}
    exec("\n".join(before), names)
    visitor = visit(tmp_path / "fund.html")
    visitor.hold("turnover", 0.3)
    visitor.type("return: value", 0.06)
    (tmp_path / "choice.json").write_bytes(visitor.download("JSON").read_bytes())
    exec(after, names)
    order, shown = names["order"], names["chosen"]["objectives"]
    assert order @ names["covariance"] @ order <= shown["variance"] + 1e-12
