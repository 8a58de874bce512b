"""Timing a method, and printing what came of it as a row of a Markdown table."""

import time
import warnings
from typing import NamedTuple

from accuracy import Accuracy, points_of

import mocvx

REPEATS = 5
ENOUGH_SECONDS = 3.0  # a run is not repeated once this much has gone on it
TIME_LIMIT = 30.0


class Outcome(NamedTuple):
    seconds: float | None = None
    accuracy: Accuracy | None = None
    note: str = ""


def best_of(run, prepare=tuple):
    """The shortest time of ``run(*prepare())``, not counting ``prepare``, and the last result."""
    times = []
    while len(times) < REPEATS and sum(times) < ENOUGH_SECONDS:
        arguments, began = prepare(), time.perf_counter()
        result = run(*arguments)
        times.append(time.perf_counter() - began)
    return min(times), result


def timed(run, *arguments):
    """For what takes too long to repeat."""
    began = time.perf_counter()
    result = run(*arguments)
    return time.perf_counter() - began, result


def attempt(method, *arguments, **options):
    """The method's outcome, or the reason why there is none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return method(*arguments, **options)
    except ModuleNotFoundError as error:
        return Outcome(note=f"not installed: {error.name.partition('.')[0]}")
    except Exception as error:
        return Outcome(note=f"failed: {type(error).__name__}: {error}"[:140])


def judged(seconds, referee, points, note, whole=True):
    """A time is kept even if its accuracy cannot be had."""
    try:
        return Outcome(seconds, referee.accuracy(points, whole), note)
    except Exception as error:
        return Outcome(seconds, None, f"{note}; not judged: {error}"[:140])


def mocvx_front(build, referee, points=None, **options):
    """Each repeat gets new expressions, so that none profits from what CVXPY has cached."""

    def run(*model):
        return model, mocvx.Problem(*model).front(points, time_limit=TIME_LIMIT, **options)

    seconds, (model, front) = best_of(run, build)
    return judged(seconds, referee, points_of(front, model), summary(front))


def summary(front):
    return f"{front.status}, {len(front)} points, proved gap {small(front.gap)}"


def small(number):
    return "–" if number is None else "0" if number == 0 else f"{number:.1e}"


def rounded(number):
    return "–" if number is None else f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def print_row(*cells):
    texts = (" ".join(str(cell).replace("|", "/").split()) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def print_head(*titles):
    print_row(*titles)
    print("|" + "---|" * len(titles))


class Comparison:
    """A table in which each model's times are set against those of its first method."""

    def __init__(self, baseline="mocvx"):
        print_head("Model", "Method", "Seconds", f"÷ {baseline}", "Behind", "Uncovered", "Breach", "Notes")
        self.outcomes = {}
        self._baselines = {}

    def add(self, model, method, outcome):
        seconds, accuracy, note = self.outcomes[model, method] = outcome
        title = "" if model in self._baselines else model
        baseline = self._baselines.setdefault(model, seconds)
        ratio = seconds / baseline if seconds and baseline else None
        print_row(title, method, rounded(seconds), rounded(ratio), *map(small, accuracy or [None] * 3), note)
