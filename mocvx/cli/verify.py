"""``mocvx verify``: the paper's statements, checked on constrained examples."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from mocvx import theory
from mocvx.cli.verify_examples import EXAMPLES, method_for
from mocvx.engine.settings import METHODS


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        "verify",
        help="check the paper's theorems on constrained examples",
        description="Run each method on each example, and check the paper's statements against the iterates. "
        "The exit status is 1 if one is violated.",
    )
    parser.add_argument("examples", nargs="*", metavar="EXAMPLE", help=f"only these of {', '.join(EXAMPLES)}")
    parser.add_argument("--method", action="append", choices=list(METHODS), help="only this; may be repeated")
    parser.add_argument("--full", action="store_true", help="print every table, not just those that fail")
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="plot each report here")
    return parser


def run(arguments: argparse.Namespace) -> int:
    if unknown := [name for name in arguments.examples if name not in EXAMPLES]:
        raise ValueError(f"No example is called {unknown[0]!r}. The names are {', '.join(EXAMPLES)}.")
    if arguments.figures:
        arguments.figures.mkdir(parents=True, exist_ok=True)
    verdicts = []
    for name in arguments.examples or EXAMPLES:
        print(f"{name}: {EXAMPLES[name].__doc__}")
        problem, start = EXAMPLES[name]()
        for method in arguments.method or METHODS:
            report = theory.verify(problem, start, method=method_for(name, method))
            verdicts.append(report.holds)
            in_full = arguments.full or not report.holds
            print(f"{report}\n" if in_full else f"  {report._headline()}", flush=True)
            if arguments.figures and any(check.observed is not None for check in report.checks):
                _save(report, arguments.figures / f"{name}-{method}.png")
    print(f"The theory holds on {sum(verdicts)} of {len(verdicts)} runs.")
    return 0 if all(verdicts) else 1


def _save(report: theory.Report, path: Path) -> None:
    import matplotlib.pyplot as plt  # slow to load

    figure = report.plot()
    figure.savefig(path, dpi=80)
    plt.close(figure)
