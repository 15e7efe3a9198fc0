"""Measure how smoothly the screen follows a live day of 100 vans and over 1,000 orders. Takes two minutes.

    python -m scripts.bench_screen

The browser shares the machine with the run and draws without a graphics card, so a desk computer does better.
"""

import statistics
import tempfile
from itertools import pairwise
from pathlib import Path

from tests.support.browser import DESKTOP, chromium
from tests.support.live import start_run, wait_for
from voltant.generate.city import write_city

ORDERS = 1_250  # for which the generator makes 100 vans
DAY_SECONDS = 240
MOMENT = "11:30"  # by when 1,000 of them have come in
SECONDS = 10

FRAME_TIMES = """(seconds) => new Promise((resolve) => {
  const times = [];
  function note(time) {
    times.push(time);
    if (time - times[0] < 1000 * seconds) requestAnimationFrame(note);
    else resolve(times);
  }
  requestAnimationFrame(note);
})"""


def main() -> None:
    with tempfile.TemporaryDirectory() as place:
        write_city(Path(place, "day"), orders=ORDERS)
        with start_run(place, "day", "--day-seconds", DAY_SECONDS, "--threads", 1) as run:
            wait_for(lambda: run.status()["now"][11:16] >= MOMENT, MOMENT, DAY_SECONDS)
            measure(run.endpoints["http"])


def measure(address: str) -> None:
    with chromium() as browser:
        page = browser.new_page(viewport=DESKTOP)
        page.goto(address)
        page.locator(".row-label").first.wait_for()
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        times = page.evaluate(FRAME_TIMES, SECONDS)
        busy = {metric["name"]: metric["value"] for metric in tools.send("Performance.getMetrics")["metrics"]}
        print(" ".join(page.locator(".figures").inner_text().split()))
    gaps = [later - earlier for earlier, later in pairwise(times)]
    print(f"{len(gaps) / SECONDS:.0f} frames a second; 95% within {statistics.quantiles(gaps, n=20)[-1]:.0f} ms")
    print(f"The page's thread works {busy['TaskDuration'] / SECONDS:.0%} of the time", end="")
    print(f", {busy['ScriptDuration'] / SECONDS:.0%} in scripts")


if __name__ == "__main__":
    main()
