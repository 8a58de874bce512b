import ast
import subprocess
import sys
from pathlib import Path

import mocvx

PACKAGE = Path(mocvx.__file__).parent
# Each may import only from those after it.
LAYERS = [
    *("__main__", "cli", "theory", "testproblems", "portfolio", "__init__", "problem"),
    *(
        "families",
        "front",
        "engine",
        "solvers",
        "methods",
        "subproblem",
        "backends",
        "certify",
        "model",
        "results",
    ),
    *("threads", "crew", "signals", "clock", "process", "batch", "arrays", "errors"),
]
BELOW_THE_API = LAYERS[LAYERS.index("problem") :]
VERDICTS = {"OPTIMAL", "CRITICAL", "INFEASIBLE", "UNBOUNDED"}


def nodes():
    """Every node of the package, with its file's path as parts."""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        yield from ((parts, node) for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports():
    for parts, node in nodes():
        if isinstance(node, ast.Import):
            yield from ((parts, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield parts, node.module.split(".")


def names_a_verdict(node):
    """As a member of Status, as its string, or by making a Status from anything else."""
    if isinstance(node, ast.Attribute):
        return node.attr in VERDICTS and ast.unparse(node.value) != "Claim"
    if isinstance(node, ast.Call | ast.Subscript):
        return ast.unparse(node.func if isinstance(node, ast.Call) else node.value) == "Status"
    return isinstance(node, ast.Constant) and str(node.value).upper() in VERDICTS


def test_imports_point_down():
    pairs = {(parts[0], name[1]) for parts, name in imports() if name[0] == "mocvx" and len(name) > 1}
    assert len(pairs) > 30
    assert not {(user, used) for user, used in pairs if LAYERS.index(used) < LAYERS.index(user)}


def test_only_the_judge_gives_verdicts():
    speakers = {parts for parts, node in nodes() if parts[0] in BELOW_THE_API and names_a_verdict(node)}
    adapters = {
        ("backends", "integer", "scip"),
        ("backends", "integer", "named"),
    }  # read a library's own words
    rooms = {parts[0] for parts in speakers - adapters}
    assert rooms == {"certify", "results"}  # which defines the statuses, and reads them from files


def test_only_the_model_reads_cvxpy():
    readers = {parts[:2] for parts, name in imports() if name[0] == "cvxpy" and parts[0] in BELOW_THE_API}
    assert readers == {
        ("model", "reading"),
        ("model", "calculus"),
        ("backends", "integer"),
    }  # for named solvers


def test_only_the_backends_call_solver_libraries():
    libraries = {"clarabel", "osqp", "ecos", "highspy", "pyscipopt"}
    assert {parts[0] for parts, name in imports() if name[0] in libraries} == {"backends"}


def test_heavy_libraries_load_only_when_used():
    heavy = {"pandas", "matplotlib", "moocore", "tqdm", "openpyxl"}
    code = f"import sys, mocvx.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
