"""How soon a large front's page opens, and how long a frame takes while a slider is dragged.

Needs Playwright, and Chromium on the PATH.
"""

import shutil
import tempfile
import time
from pathlib import Path

import cvxpy as cp
import numpy as np

import mocvx

POINTS, VARIABLES = 2000, 200
# One drag there and back, a step a frame. It gives each frame's milliseconds.
DRAG = """async (slider) => {
  const times = [];
  slider.dispatchEvent(new Event("pointerdown"));
  for (let step = 0; step < 100; step++) {
    const start = performance.now();
    slider.value = Math.abs(step - 50) / 50;
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
    times.push(performance.now() - start);
  }
  return times;
}"""


def large_front(count):
    x = cp.Variable(VARIABLES, name="x")
    centres = np.random.default_rng(0).normal(size=(count, VARIABLES))
    return mocvx.Problem([cp.sum_squares(x - centre) for centre in centres]).front(POINTS)


def main():
    from playwright.sync_api import sync_playwright

    print("| Objectives | Size | Opens in | Median frame | Slowest tenth |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for count in (2, 3, 5):
            path = Path(folder) / f"{count}.html"
            large_front(count).to_html(path)
            page = browser.new_page()
            start = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector(".entry")
            seconds = time.perf_counter() - start
            median, slow = np.quantile(page.locator(".range").first.evaluate(DRAG), [0.5, 0.9])
            size = path.stat().st_size / 1e6
            print(
                f"| {count} | {size:.1f} MB | {seconds:.2f} s | {median:.0f} ms | {slow:.0f} ms |", flush=True
            )


if __name__ == "__main__":
    main()
