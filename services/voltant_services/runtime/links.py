"""The link that opens one van's page."""

from urllib.parse import urlencode


def driver_link(base: str, van: str, token: str | None) -> str:
    """The token follows the `#`. Browsers send nothing of that part, so it reaches no proxy's log."""
    link = f"{base.rstrip('/')}/driver?{urlencode({'van': van})}"
    return f"{link}#{urlencode({'token': token})}" if token else link
