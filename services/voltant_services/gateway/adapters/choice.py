"""Which adapter reads which source."""

from voltant_services.gateway.adapters.base import Adapter
from voltant_services.gateway.adapters.geotab import Geotab
from voltant_services.gateway.adapters.mapped import MappedJson
from voltant_services.gateway.adapters.ocpi import Ocpi
from voltant_services.gateway.adapters.ovms import Ovms
from voltant_services.gateway.adapters.owntracks import OwnTracks
from voltant_services.gateway.adapters.samsara import Samsara
from voltant_services.gateway.adapters.tesla import TeslaMate, TeslaMqtt, TeslaRecords
from voltant_services.gateway.adapters.traccar import TraccarClient, TraccarServer
from voltant_services.gateway.settings import Kind, Source


def adapter_for(source: Source) -> Adapter:
    adapters: dict[Kind, type[Adapter]] = {
        "tesla": TeslaRecords if source.transport == "zeromq" else TeslaMqtt,
        "traccar": TraccarServer,
        "traccar_client": TraccarClient,
        "owntracks": OwnTracks,
        "teslamate": TeslaMate,
        "ovms": Ovms,
        "json": MappedJson,
        "ocpi": Ocpi,
        "geotab": Geotab,
        "samsara": Samsara,
    }
    return adapters[source.kind](source)
