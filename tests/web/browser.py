"""Headless Chromium, and a page of the dashboard that notes all that goes wrong on it."""

import csv
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# This only keeps a broken test from hanging. A first simulation compiles its solver.
_PATIENCE_MS = 150_000


@contextmanager
def chromium():
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH.")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_FLAGS)


def to_three_digits(value):
    return float(f"{value:.3g}")


class Dashboard:
    """`faults` are console errors and requests that leave `url`; `refusals` are 4xx and 5xx."""

    def __init__(self, page, url):
        self.page = page
        self.url = f"{url}/"
        self.faults = []
        self.refusals = []
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._note_message)
        page.on("request", self._note_request)
        page.on(
            "response", lambda reply: reply.status >= 400 and self.refusals.append(reply.status)
        )

    def open(self, path=""):
        self.page.goto("about:blank")
        self.page.goto(f"{self.url}#/{path.removeprefix('/v1/')}")
        self.settle()

    def settle(self):
        """Wait until the view is there, its job has ended and its plots are drawn."""
        self.page.wait_for_selector("main[aria-busy=false]")
        busy = "progress, kynch-plot[aria-busy=true]:visible, [aria-disabled=true]"
        expect(self.page.locator(busy)).to_have_count(0, timeout=_PATIENCE_MS)

    @property
    def status(self):
        return self.page.locator(".banner h2")

    def serious_findings(self):
        """What axe-core finds serious or critical on the page as it stands."""
        found = Axe().run(self.page, options={"resultTypes": ["violations"]}).response["violations"]
        return [
            (each["id"], node["html"][:120])
            for each in found
            for node in each["nodes"]
            if each["impact"] in ("serious", "critical")
        ]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()

    def enter(self, values):
        for label, value in values.items():
            self.page.get_by_label(label, exact=True).fill(str(value))

    def run(self, verb="Run simulation"):
        self.button(verb).click()
        self.settle()

    def tile(self, label):
        return self.page.locator(".tile", has=self.page.get_by_text(label, exact=True))

    def number(self, label):
        figure = self.tile(label).locator(".figure").inner_text()
        return float(figure.replace("\u202f", "").split()[0])

    def plot(self, title):
        return self.page.locator("figure", has=self.page.get_by_role("heading", name=title))

    def download(self, title, kind):
        return self.saved_by(self.plot(title).first.get_by_text(kind, exact=True))

    def saved_by(self, button):
        with self.page.expect_download() as started:
            button.click()
        return Path(started.value.path()).read_bytes()

    def rows(self, title):
        """The rows of a plot's CSV."""
        return list(csv.DictReader(self.download(title, "CSV").decode("utf-8-sig").splitlines()))

    def take_refusals(self):
        taken, self.refusals = self.refusals, []
        return taken

    def _note_message(self, message):
        # Chromium logs every refusal too.
        if message.type == "error" and "the server responded with" not in message.text:
            self.faults.append(message.text)

    def _note_request(self, request):
        if not request.url.startswith((self.url, "blob:", "data:")):
            self.faults.append(f"A request to {request.url}")
