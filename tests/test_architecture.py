import ast
import subprocess
import sys
from pathlib import Path

import mocvx

PACKAGE = Path(mocvx.__file__).parent
# Each may import only from those after it.
LAYERS = ["__main__", "cli", "theory", "testproblems", "portfolio", "__init__", "problem", "front", "engine"]
LAYERS += [
    "direct",
    "methods",
    "subproblem",
    "backends",
    "model",
    "results",
    "clock",
    "batch",
    "arrays",
    "errors",
]


def imports():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield layer, node.module.split(".")


def test_imports_point_down():
    pairs = {(layer, name[1]) for layer, name in imports() if name[0] == "mocvx" and len(name) > 1}
    assert len(pairs) > 30
    assert not {(user, used) for user, used in pairs if LAYERS.index(used) < LAYERS.index(user)}


def test_only_the_model_reads_cvxpy_below_the_public_api():
    assert {layer for layer, name in imports() if name[0] == "cvxpy"} & set(LAYERS[5:]) == {"model"}


def test_heavy_libraries_load_only_when_used():
    heavy = {"pandas", "matplotlib", "moocore", "tqdm", "openpyxl"}
    code = f"import sys, mocvx.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
