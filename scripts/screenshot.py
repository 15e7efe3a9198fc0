"""Make the manual's pictures again: the README's, of the demo day, and the tutorial's, by following it.

Run from the checkout's root, with the test dependencies:

    python -m scripts.screenshot [demo | tutorial]
"""

import argparse
import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect

from tests.support.browser import DESKTOP, PHONE, chromium
from tests.support.live import start_run, wait_for
from tests.support.transcripts import follow

DOCS = Path(__file__).parents[1] / "docs"
DAY_SECONDS = 120
MOMENT = "11:15"
LAPTOP = {"width": 1200, "height": 720}
COLOURS = 160  # a palette makes the file about a third of the size


def save(page: Page, file: Path) -> None:
    picture = Image.open(io.BytesIO(page.screenshot(animations="disabled")))
    picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(file, optimize=True)


def demo(browser: Browser, place: Path) -> None:
    with start_run(place, "--day-seconds", DAY_SECONDS, "--threads", 1) as run:
        page = browser.new_page(viewport=DESKTOP, color_scheme="light")
        page.goto(run.endpoints["http"])
        clock = page.locator(".clock time")
        wait_for(lambda: clock.inner_text() >= MOMENT, MOMENT, DAY_SECONDS)
        save(page, DOCS / "pictures/screenshot.png")
        page.close()


def tutorial(browser: Browser, place: Path) -> None:
    for picture in follow(DOCS / "tutorial.md", place):
        # Each picture's address, its window, and a text that is there once the page has been drawn.
        url, viewport, text = {
            "report.png": ((place / "report.html").as_uri(), LAPTOP, "van-2"),
            "phone.png": (f"{picture.url}/driver?van=van-1", PHONE | {"height": 640}, "pharmacy"),
            "breakdown.png": (picture.url, LAPTOP, "van-1 has broken down"),
        }[picture.file.name]
        page = browser.new_page(viewport=viewport, color_scheme="light", reduced_motion="reduce")
        page.goto(url)
        expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
        save(page, picture.file)
        page.close()


def main() -> None:
    makers = {"demo": demo, "tutorial": tutorial}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("only", nargs="?", choices=makers)
    only = parser.parse_args().only
    with chromium() as browser:
        for name in [only] if only else makers:
            with tempfile.TemporaryDirectory() as place:
                makers[name](browser, Path(place))


if __name__ == "__main__":
    main()
