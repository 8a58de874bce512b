"""Refuse, before any work is done, an output that could not or must not be written."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path


def check_output(flag: str, path: Path, suffixes: Sequence[str], inputs: Sequence[Path]) -> None:
    target = Path(os.path.realpath(path))
    if source := next((source for source in inputs if same_file(source, path)), None):
        raise ValueError(f"{flag} {path} would overwrite the input {source}. Choose another name.")
    if target.is_dir():
        raise ValueError(f"{flag} {path} is a folder. Name a file.")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path} must end in one of {', '.join(suffixes)}.")
    if not target.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise ValueError(f"{flag} {path}: you have no permission to write there.")


def same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)  # sees hard links, and case where the file system ignores it
    return os.path.realpath(one) == os.path.realpath(other)
