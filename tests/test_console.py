"""Whatever the library prints fits any console: its own words are ASCII, and the user's are spelled out."""

import ast
import io
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import cvxpy as cp
import pytest

import mocvx
from mocvx.cli import main

PACKAGE = Path(mocvx.__file__).parent
# Their other letters are drawn in figures, or looked for in the user's text.
NEVER_PRINTED = (
    "results/plots/",
    "results/text.py",
    "cli/reproduce_figures.py",
    "portfolio/reading/dates.py",
    "portfolio/reading/numbers.py",
    "portfolio/reading/sheets.py",
    "portfolio/reading/words.py",
)
NAMES = ["coût", "国債\x1b[2J"]


@contextmanager
def console(encoding):
    """A strict stream in place of both outputs. Gives a function that reads what was written."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream):
        yield lambda: stream.buffer.getvalue().decode(encoding)


def two_objectives(names):
    x = cp.Variable(2, name=names[1])
    return mocvx.Problem({names[0]: cp.sum_squares(x - 1), names[1]: cp.sum(x)}, [x >= 0])


def strings_outside_ascii(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [value for value in constants if isinstance(value, str) and not value.isascii()]


def test_the_librarys_own_words_are_ascii():
    offenders = {}
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).as_posix()
        strings = strings_outside_ascii(path)
        if strings and not place.startswith(NEVER_PRINTED):
            offenders[place] = strings
    assert offenders == {}


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", [r"co\xfbt", r"\u56fd\u50b5\x1b[2J"]),
        ("cp1252", ["coût", r"\u56fd\u50b5\x1b[2J"]),
        ("utf-8", ["coût", r"国債\x1b[2J"]),
    ],
)
def test_results_and_logs_print_with_any_names(encoding, shown):
    problem = two_objectives(NAMES)
    with console(encoding) as written:
        solution = problem.solve([3, 0], history=True, verbose=True)
        front = problem.front(3, verbose=True)
        refused = problem.optimize(NAMES[0], {NAMES[1]: -1}, verbose=True)
        report = mocvx.theory.verify(problem, [3, 0])
        print(solution, solution.history, front, refused, report, report.checks)
    assert all(name in written() for name in shown)
    assert "\x1b[2J" not in written()
    assert list(front.names) == NAMES


@pytest.mark.parametrize(
    "names",
    [["f", "g"], NAMES],
)
def test_a_problem_prints(names):
    problem = two_objectives(names)
    with console("ascii"):
        print(problem, problem.explain())


def test_a_notebook_gets_the_names_whatever_the_console():
    front = two_objectives(["国債", "g"]).front(3)
    with console("ascii"):
        assert "\\u" not in front._repr_html_()


def test_a_repr_needs_no_console():
    solution = two_objectives(NAMES).solve()
    with redirect_stdout(None):
        assert "coût" in repr(solution)


@pytest.mark.parametrize("command", ["portfolio", "reproduce", "verify"])
def test_the_command_prints_its_help(command):
    with console("ascii") as written:
        assert main([command, "--help"]) == 0
    assert "usage" in written()


def test_the_command_prints_a_report_in_words_and_not_in_escapes():
    with console("ascii") as written:
        assert main(["verify", "--full", "--method", "pgmo"]) == 0
    assert "\\" not in written()
