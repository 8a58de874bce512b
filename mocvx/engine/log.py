"""What ``verbose=True`` prints."""

from __future__ import annotations

from typing import Any

from mocvx.results.history import Iteration
from mocvx.results.text import for_console

WIDTH = 79


class Log:
    """Silent unless enabled."""

    def __init__(self, enabled: bool) -> None:
        self.enabled = enabled
        self._bar: Any = None

    def section(self, title: str, text: str = "") -> None:
        if not self.enabled:
            return
        self.close()
        rule = "-" * WIDTH
        lines = [rule, title.center(WIDTH).rstrip(), rule, *text.splitlines()]
        print(for_console("\n".join(lines)), flush=True)

    def line(self, text: str) -> None:
        if self.enabled:
            print(text, flush=True)

    def iteration(self, view: Iteration) -> None:
        k = view.iteration
        if k == 0:
            print(f"{'iter':>6}{'|d|':>11}  objectives")
        if k < 10 or k % 10 ** (len(str(k)) - 1) == 0:
            values = "  ".join(f"{value:+.6e}" for value in view.objectives)
            print(f"{k:>6}{view.direction_norm:>11.2e}  {values}", flush=True)

    def progress(self, done: int, total: int | None, gap: float | None = None) -> None:
        if not self.enabled:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(total=total, unit=" points")
        if gap is not None:
            self._bar.set_postfix_str(f"gap {gap:.2g}", refresh=False)
        self._bar.update(min(done, total or done) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
