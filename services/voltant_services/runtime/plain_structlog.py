"""structlog, imported without rich, which it would load in every process for a console renderer that none uses."""

import sys

_hiding = "rich" not in sys.modules
if _hiding:
    sys.modules["rich"] = None  # type: ignore[assignment]  # importing it now fails, which structlog allows for
try:
    import structlog as structlog
    from structlog.typing import FilteringBoundLogger as FilteringBoundLogger
finally:
    if _hiding:
        del sys.modules["rich"]
