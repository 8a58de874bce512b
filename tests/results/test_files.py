import json
import os
from dataclasses import fields, replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from mocvx import Front, History

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "front-v1.json"
AWKWARD = [0.1 + 0.2, -0.0, 5e-324, 1.7976931348623157e308, np.inf, -np.inf, np.nan]


def test_every_bit_comes_back(make_front, tmp_path):
    rng = np.random.default_rng(0)
    front = make_front(
        rng.normal(size=(3, 2)), [True, False], ["ré\n", "g"], [AWKWARD] * 3, stalled=[1], breaks=[0]
    )
    history = History(
        front.names, *(rng.normal(size=shape) for shape in [(4, 7), *[(4, 2)] * 3, (4, 7), 4, 4])
    )
    first = replace(front[0], _weights=[0.3, 0.7], _multipliers=AWKWARD, iterations=3, history=history)
    front = replace(front, gap=np.inf, _points=(first, *front[1:]))
    front.save(tmp_path / "front.json")
    json.loads((tmp_path / "front.json").read_text(), parse_constant=pytest.fail)

    again = Front.load(tmp_path / "front.json")
    assert (again.gap, again._breaks, again._legend, again.message) == (
        np.inf,
        (0,),
        front._legend,
        front.message,
    )
    for old, new in [*zip(front, again, strict=True), (history, again[0].history)]:
        for field in fields(old):
            before, after = getattr(old, field.name), getattr(new, field.name)
            if isinstance(before, np.ndarray | float):
                assert np.asarray(before).tobytes() == np.asarray(after).tobytes(), field.name
            elif field.name != "history":
                assert before == after, field.name


def test_a_front_with_no_points(make_front, tmp_path):
    make_front(np.zeros((0, 2))).save(tmp_path / "front.json")
    again = Front.load(tmp_path / "front.json")
    assert (len(again), again.status, again.names) == (0, "infeasible", ("f", "g"))


def test_version_1_stays_readable():
    front = Front.load(VERSION_1)
    weights = cp.Variable(2, name="w")
    np.testing.assert_array_equal(front[weights], [[0, 1], [0.4, 0.6], [0.8, 0.2]])
    assert front.knee().objectives.tolist() == [0.08, 0.016]
    assert list(front.to_pandas()) == ["return", "variance", "status", "Bonds", "Stocks"]
    assert np.isnan(front[0].criticality) and front[1].history.step.tolist() == [1, 0]
    with pytest.raises(KeyError, match="loaded from a file"):
        front[0].dual(weights >= 0)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"version": 1', '"version": 4', "version 4.*Upgrade"),
        ('"version": 1', '"version": true', "version should be"),
        ("mocvx-front", "other", "not a saved front"),
        ('"points": [', '"points": ', "not JSON"),
        ('"gap"', '"gaps"', "gap is missing"),
        ('"maximize"', '"most"', r"objectives\[0\].sense should be one of"),
        ('"x": [0.4, 0.6]', '"x": [0.4]', r"points\[1\].x should be 2 numbers"),
        ("[0.08, 0.016], ", "[0.08, null], ", r"points\[1\].objectives should be 2 numbers"),
        ('"step": [1.0, 0.0]', '"step": [[1], 0]', r"history.step should be"),
        ('"breaks": []', '"breaks": [2]', "breaks should be"),
        ('"Bonds", ', "", "labels should be 2 strings"),
    ],
)
def test_damage_is_named(tmp_path, old, new, said):
    (tmp_path / "front.json").write_text(VERSION_1.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=f"front.json.*{said}"):
        Front.load(tmp_path / "front.json")


def test_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "front.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*front\.json"):
        Front.load(VERSION_1).save(tmp_path / "front.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(os.name == "nt", reason="needs links and file modes")
def test_saving_keeps_a_link_and_the_mode(tmp_path):
    (tmp_path / "real.json").touch(0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    Front.load(VERSION_1).save(tmp_path / "link.json")
    assert len(Front.load(tmp_path / "real.json")) == 3
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600
