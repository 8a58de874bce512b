"""``mocvx explore``: from a saved front to a page on which to choose from it."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from mocvx.cli.outputs import check_output
from mocvx.results.front import Front
from mocvx.results.page import SIGNATURE
from mocvx.results.text import printable

_HEAD = 400  # bytes of a page, among which its signature stands


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "explore",
        help="write a page on which to choose from a saved front",
        description="Write one HTML page on which to choose from a saved front. It works offline.",
    )
    add = parser.add_argument
    add("front", type=Path, metavar="FILE", help="as Front.save or portfolio --out wrote it")
    add("--out", type=Path, metavar="FILE", help="the page (default: beside FILE, ending in .html)")
    add("--title", metavar="TEXT", help="the page's heading")
    add(
        "--current",
        type=_pair,
        action="append",
        metavar="NAME=VALUE",
        help="mark a point; one for each objective",
    )
    add("--open", action="store_true", help="also open the page in your browser")
    return parser


def run(arguments: argparse.Namespace) -> int:
    front = Front.load(arguments.front)
    out = arguments.out or arguments.front.with_suffix(".html")
    check_output("--out", out, (".html", ".htm"), [arguments.front])
    if arguments.out is None and out.exists() and not _is_our_page(out):
        raise ValueError(f"{out} exists, and is not a page of mocvx. Name the page with --out.")
    front.to_html(out, current=arguments.current and dict(arguments.current), title=arguments.title)
    print(printable(f"Wrote {out}."))
    if arguments.open:
        import webbrowser

        webbrowser.open(out.resolve().as_uri())
    return 0


def _is_our_page(path: Path) -> bool:
    with path.open("rb") as stream:
        return SIGNATURE.encode() in stream.read(_HEAD)


def _pair(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like return=0.06") from None
