"""Print pip constraints that pin each dependency, and pytest, to the floor that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
WITH_FLOOR = re.compile(r"(?P<name>[\w.-]+)>=(?P<floor>[\w.]+)(?P<marker>;.*)?")


def pinned(requirement: str) -> str:
    found = WITH_FLOOR.fullmatch(requirement)
    if found is None:
        raise SystemExit(
            f"Write the dependency {requirement!r} as name>=version, so that its floor is tested."
        )
    return f"{found['name']}=={found['floor']}{found['marker'] or ''}"


if __name__ == "__main__":
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
        print(pinned(requirement))
