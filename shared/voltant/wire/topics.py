"""Every topic, declared once. Subscriptions match by prefix, so no name begins with another."""

from voltant.wire import inbound

WIRE_VERSION = 1

INBOUND: dict[str, type[inbound.Inbound]] = {
    "request": inbound.Request,
    "cancel": inbound.Cancel,
    "amend": inbound.Amend,
    "pin": inbound.Pin,
    "reopen": inbound.Reopen,
    "lookup": inbound.Lookup,
    "quote": inbound.QuoteRequest,
    "telemetry": inbound.Telemetry,
    "charger": inbound.ChargerChange,
    "vehicle": inbound.VehicleChange,
    "address": inbound.Correction,
    "remove": inbound.Removal,
    "off": inbound.DaysOff,
    "route": inbound.RouteLock,
    "preview": inbound.RoutePreview,
    "import": inbound.Import,
    "release": inbound.Release,
    "day": inbound.DayRequest,
    "calendar": inbound.CalendarRequest,
    "plug": inbound.PlugReport,
    "prices": inbound.Prices,
}
OUTBOUND = ("ack", "answer", "order", "result", "plan", "change", "fleet", "night")
# The newest of each of these is sent to a subscriber as it joins.
RETAINED = ("plan", "fleet", "night")
