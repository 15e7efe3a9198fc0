"""The processes of a run. Each is started as `python -m voltant_services.NAME RUN_DIR`."""

from voltant_services.runtime.folder import Mode
from voltant_services.settings import Settings


def process_names(settings: Settings, mode: Mode) -> list[str]:
    wanted = {
        "broker": True,
        "feed": mode.feed,
        "simulator": mode.simulator,
        "optimizer": True,
        "publisher": True,
        "gateway": bool(settings.gateway.sources or settings.gateway.ocpp.stations),
        "web": True,
        "webhooks": bool(settings.webhooks.receivers),
    }
    return [name for name, runs in wanted.items() if runs]
