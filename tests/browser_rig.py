"""Chromium at a console, as several people, with a record of all that goes wrong in it."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

# Far beyond any real wait, so that a loaded machine is only slow.
LIMIT_MS = 90_000
LAPTOP = {"width": 1366, "height": 768}
_FLAGS = ["--no-sandbox", "--disable-background-networking", "--disable-gpu"]
_PAINTED = """([selector, rgb]) => [...document.querySelectorAll(selector)].some((canvas) => {
  if (!canvas.width || !canvas.height) return false;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let found = 0;
  for (let at = 0; at < data.length && found < 20; at += 4)
    found += rgb.every((part, index) => Math.abs(data[at + index] - part) < 8);
  return found == 20;
})"""


@contextmanager
def chromium():
    expect.set_options(timeout=LIMIT_MS)
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        path = path or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("needs Chromium: the system's, or that of `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Person:
    """One browser context. `trouble` lists its errors, and its requests to other origins."""

    def __init__(self, browser, address, name, role, straight_to=""):
        self.trouble = []
        self._own = (address, address.replace("http", "ws", 1), f"blob:{address}", "data:")
        context = browser.new_context(viewport=LAPTOP, reduced_motion="reduce")
        context.set_default_timeout(LIMIT_MS)
        self.page = page = context.new_page()
        page.on("pageerror", lambda error: self.trouble.append(str(error)))
        page.on("console", lambda said: said.type == "error" and self.trouble.append(said.text))
        page.on("request", lambda request: self._check_origin(request.url))
        page.on("websocket", lambda socket: self._check_origin(socket.url))
        if straight_to:  # which saves loading two pages
            context.request.post(
                f"{address}signin", form={"name": name, "role": role}, max_redirects=0
            )
            page.goto(address + straight_to)
        else:
            page.goto(f"{address}signin")
            page.get_by_label("Name").fill(name)
            page.get_by_label("Role").select_option(role)
            self.press("Join")

    def visit(self, title):
        """Returns once the page is connected, and so hears clicks."""
        link = self.page.get_by_role("navigation").get_by_role("link", name=title)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        self.page.wait_for_function("window.did_handshake")

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def press(self, name, within=None):
        self.button(name, within).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        expect(self.page.get_by_role("listbox")).to_have_count(0)

    def wait_for_paint(self, selector, rgb):
        """Until a canvas has some pixels of this colour."""
        self.page.wait_for_function(_PAINTED, arg=[selector, rgb], polling=200)

    def rows(self, table, text=""):
        found = self.page.locator(f'table[aria-label="{table}"] tbody tr')
        return found.filter(has_text=text)

    def card(self, title):
        return self.page.locator(f'section[aria-label="{title}"]')

    @property
    def main(self):
        return self.page.locator("#page")

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    def _check_origin(self, url):
        if not url.startswith(self._own):
            self.trouble.append(f"a request to {url}")
