"""The system's own Chromium, driven by Playwright. No browser is ever downloaded."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}
# Chromium calls home unless told not to, and with the last flag it cannot look up any name if it tries.
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--ignore-certificate-errors",  # the tests make their own, which a service worker would not accept
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    # The whole browser draws its toolbar for each new device, unseen, which takes longer than most tests do.
    path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    assert path, "chromium is not on PATH; scripts/test.sh installs it"
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser:
        yield browser
