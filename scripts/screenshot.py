"""Photograph the dispatcher's screen late in the morning of the demo day, for the README.

Run from the checkout's root, with the test dependencies:

    python -m scripts.screenshot [docs/pictures/screenshot.png]
"""

import io
import sys
import tempfile

from PIL import Image

from tests.support.browser import DESKTOP, chromium
from tests.support.live import start_run, wait_for

DAY_SECONDS = 120
MOMENT = "11:15"
COLOURS = 160  # a palette makes the file about a third of the size


def main(target: str = "docs/pictures/screenshot.png") -> None:
    with (
        tempfile.TemporaryDirectory() as place,
        chromium() as browser,
        start_run(place, "--day-seconds", DAY_SECONDS, "--threads", 1) as run,
    ):
        page = browser.new_page(viewport=DESKTOP, color_scheme="light")
        page.goto(run.endpoints["http"])
        clock = page.locator(".clock time")
        wait_for(lambda: clock.inner_text() >= MOMENT, MOMENT, DAY_SECONDS)
        picture = Image.open(io.BytesIO(page.screenshot(animations="disabled")))
    picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(target, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
