"""The ``mocvx`` command.

A subcommand is a module with ``add_parser(subparsers)``, which returns the parser that it added, and
``run(arguments)``, which returns the exit status. It reports bad input by raising ``ValueError``.
"""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from mocvx.cli import explore, portfolio, reproduce, verify
from mocvx.results.text import printable

COMMANDS = (portfolio, explore, reproduce, verify)

BAD_INPUT = 2  # as argparse exits
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # the console may lack a name's letters
    try:
        status = _dispatch(argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except MemoryError:
        return _fail("there is not enough memory for this input.", 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), BAD_INPUT)
    except ValueError as error:
        return _fail(str(error), BAD_INPUT)
    return status


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(prog="mocvx", description="Multiobjective optimization in CVXPY syntax.")
    parser.add_argument("--version", action="version", version=f"mocvx {version('mocvx')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        command.add_parser(subparsers).set_defaults(run=command.run)
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if "run" not in arguments:
        parser.print_help()
        return 0
    return arguments.run(arguments)


def _fail(message: str, status: int) -> int:
    print("mocvx:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return status
