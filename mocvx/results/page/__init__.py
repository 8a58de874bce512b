"""A front as one page that needs nothing else, not even a network."""

from __future__ import annotations

import json
import re
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from mocvx.results.text import printable

SIGNATURE = '<meta name="generator" content="mocvx" />'
# Each after those that it imports.
_SCRIPTS = (
    *("dom", "axis", "simplex", "mixtures", "navigation", "front", "explorer"),
    *("sliders", "rates", "marks", "plane", "parallel", "charts", "variables", "compare", "download", "main"),
)
_MODULE_SYNTAX = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)


class Page(str):
    """The page's text, which a notebook shows as the page."""

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="Pareto front" sandbox="allow-scripts allow-downloads" srcdoc="{escape(self)}" '
            'style="width: 100%; height: 820px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<an HTML page of {len(self):,} characters>"


def render(title: str, data: dict[str, Any]) -> Page:
    # A page opened from a file cannot import modules, so they are joined into one.
    script = "\n".join(_MODULE_SYNTAX.sub("", _source(f"scripts/{name}.js")) for name in _SCRIPTS)
    inert = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    text = Template(_source("page.html")).substitute(
        title=escape(printable(title)),
        style=f"<style>\n{_source('page.css')}</style>",
        data=f'<script type="application/json" id="data">{inert}</script>',
        script=f'<script type="module">\n{script}</script>',
    )
    return Page(text)


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
