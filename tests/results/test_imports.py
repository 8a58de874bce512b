"""No import among the results runs in a circle, even inside a function or under TYPE_CHECKING."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import mocvx.results

FOLDER = Path(mocvx.results.__file__).parent


def module_name(path):
    parts = path.relative_to(FOLDER).with_suffix("").parts
    return ".".join(["mocvx", "results", *parts]).removesuffix(".__init__")


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test does not follow."
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_import_runs_in_a_circle():
    paths = {module_name(path): path for path in FOLDER.rglob("*.py")}
    imports = {name: paths.keys() & set(imported_names(path)) for name, path in paths.items()}
    assert {"mocvx.results.picking", "mocvx.results.plots.objectives"} <= imports["mocvx.results.front"]
    TopologicalSorter(imports).prepare()  # raises CycleError, which lists the circle
