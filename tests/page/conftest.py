"""A front's page in headless Chromium, driven as a person would drive it."""

import json
import shutil

import numpy as np
import pytest


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        pytest.skip("There is no Chromium on the PATH.")
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield driver.chromium.launch(executable_path=found, args=quiet)


class Visitor:
    def __init__(self, page):
        self.page = page

    def slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def drag(self, name, place):
        """From the thumb, to a place from 0 at the worst to 1 at the best."""
        slider = self.slider(name)
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        left, length, y = box["x"] + 10, box["width"] - 20, box["y"] + box["height"] / 2
        self.page.mouse.move(left + length * self.place(name), y)
        self.page.mouse.down()
        self.page.mouse.move(left + length * place, y, steps=2)
        self.page.mouse.up()

    def place(self, name):
        return float(self.slider(name).input_value())

    def type(self, label, value):
        field = self.page.get_by_label(label, exact=True)
        field.fill(str(value))
        field.press("Enter")

    def hold(self, name, limit):
        self.page.get_by_label(f"Hold {name}", exact=True).check()
        self.type(f"{name}: limit", limit)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def download(self, kind):
        with self.page.expect_download() as started:
            self.click(f"Download {kind}")
        return started.value.path()

    def choice(self):
        """Its objectives, and its variables by name."""
        chosen = json.loads(self.download("JSON").read_text(encoding="utf-8"))["choices"][0]
        return np.array(list(chosen["objectives"].values())), chosen["variables"]


@pytest.fixture
def visit(browser, tmp_path):
    """Open a front or a file. The page must raise no error, and ask for nothing but itself."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(10_000)
    context.on("request", lambda request: request.url.endswith(".html") or faults.append(request.url))

    def opened(front, width=1280, ready=".slider", **options):
        path = front
        if hasattr(front, "to_html"):
            path = tmp_path / "front.html"
            front.to_html(path, **options)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_selector(ready)
        return Visitor(page)

    yield opened
    context.close()
    assert not faults
