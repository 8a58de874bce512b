"""An atom keeps its rule whether CVXPY's name for it is a class or a function."""

import subprocess
import sys

import cvxpy as cp
import pytest

from mocvx.model.calculus import catalog
from mocvx.model.calculus.atom_classes import atom_class, is_atom


@pytest.fixture(autouse=True)
def nothing_remembered():
    atom_class.cache_clear()
    catalog._builders_by_class.cache_clear()
    yield
    atom_class.cache_clear()
    catalog._builders_by_class.cache_clear()


def output_of(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_huber_keeps_its_rule_when_it_is_a_function():
    code = """
import cvxpy as cp
huber_class = type(cp.huber(cp.Variable()))
cp.huber = lambda x, M=1: huber_class(x, M)

import mocvx
from mocvx.model.calculus.rules.elementwise import Huber
from mocvx.model.calculus import catalog

rules = []
elementwise = catalog.elementwise
catalog.elementwise = lambda reader, atom, rule: rules.append(rule) or elementwise(reader, atom, rule)
x = cp.Variable(2)
solution = mocvx.Problem([cp.sum(cp.huber(x - 3))]).solve()
print(solution.status, any(isinstance(rule, Huber) for rule in rules))
"""
    assert output_of(code).split() == ["optimal", "True"]


def test_each_class_is_the_one_that_cvxpy_exports_under_that_name():
    exported = {name: getattr(cp, name, None) for name in catalog._BUILDERS}
    classes = {name: kind for name, kind in exported.items() if isinstance(kind, type)}
    assert len(classes) > 10
    assert {name: atom_class(name) for name in classes} == classes


@pytest.mark.parametrize("approx", [True, False])
def test_rounded_and_exact_exponents_are_one_atom(approx):
    x = cp.Variable(3)
    assert is_atom(cp.power(x, 1.5, approx=approx), "power")
    assert is_atom(cp.pnorm(x, 1.5, approx=approx), "pnorm")
    assert is_atom(cp.geo_mean(x, approx=approx), "geo_mean")


@pytest.mark.parametrize("huber", [lambda x: 2 * cp.abs(x) - 1, lambda x: x])
def test_a_name_that_builds_no_single_atom_fails_loudly(huber, monkeypatch):
    monkeypatch.setattr(cp, "huber", huber)
    with pytest.raises(TypeError, match=r"huber builds .* not a single atom"):
        catalog._builders_by_class()


def test_two_names_for_one_class_fail_loudly(monkeypatch):
    monkeypatch.setattr(cp, "huber", cp.abs)
    with pytest.raises(TypeError, match="huber shares its class"):
        catalog._builders_by_class()


def test_importing_mocvx_does_not_rename_the_users_variables():
    """A front that was saved finds an unnamed variable by CVXPY's name for it, such as var1."""
    code = "import cvxpy as cp; before = cp.Variable().id; import mocvx; print(cp.Variable().id - before)"
    assert output_of(code).strip() == "1"
