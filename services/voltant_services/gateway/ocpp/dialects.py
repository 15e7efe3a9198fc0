"""One connection to a station, in either version of OCPP. Both tell the same few things to its `Listener`."""

import time
from collections import defaultdict
from datetime import UTC, datetime
from itertools import count
from typing import Any, Literal, Protocol

from ocpp import v16, v201
from ocpp.routing import on
from ocpp.v16 import call as call_16
from ocpp.v16 import call_result as result_16
from ocpp.v201 import call as call_201
from ocpp.v201 import call_result as result_201

from voltant_services.gateway.ocpp.balancing import Order
from voltant_services.gateway.ocpp.limits import DAY, steps_of
from voltant_services.gateway.ocpp.meters import Sample, newest_sample, seconds

Status = Literal["free", "occupied", "out"]
HEARTBEAT_SECONDS = 300
ANSWER_SECONDS = 15
_STATUS_16: dict[str, Status] = {"Available": "free", "Reserved": "free", "Faulted": "out", "Unavailable": "out"}
_RESTING = ("SuspendedEV", "SuspendedEVSE", "Finishing", "Idle")
_DEFAULT_IDS = 7_000  # plus the connector's number. A profile replaces the one with its id
_LEASE_IDS = 8_000
_MOST_TRANSACTIONS = 200  # that a station has begun and not ended
_transactions = count(int(time.time()) % 1_000_000_000)  # so that a restart does not give the same ones again


class Listener(Protocol):
    evses: dict[str, int]  # by transaction of 2.0.1, which names it in only one of its events

    def booted(self) -> None: ...

    def status(self, connector: int, status: Status) -> None:
        """Connector 0 is the whole station."""

    def sample(self, connector: int, sample: Sample) -> None: ...

    def may_charge(self, tag: str) -> bool: ...

    def identified(self, connector: int, tag: str) -> None: ...


def _timestamp(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _profile(order: Order) -> tuple[int, dict[str, Any], dict[str, Any]]:
    """Its id, its own fields and those of its schedule. The default repeats daily, and the lease stands above it."""
    outlet = order.outlet
    steps = order.lease.steps if order.lease else order.default
    assert steps
    begins = steps[0][0]
    in_units = steps_of((at, outlet.in_units(power)) for at, power in steps)
    periods = [{"start_period": int(at - begins), "limit": limit} for at, limit in in_units]
    if outlet.unit == "A":
        periods = [period | {"number_phases": outlet.settings.phases} for period in periods]
    schedule: dict[str, Any] = {"charging_rate_unit": outlet.unit, "charging_schedule_period": periods}
    profile: dict[str, Any] = {"charging_profile_purpose": "TxDefaultProfile"}
    if order.lease:
        schedule |= {"start_schedule": _timestamp(begins), "duration": int(order.lease.ends - begins)}
        profile |= {"stack_level": 1, "charging_profile_kind": "Absolute", "valid_to": _timestamp(order.lease.ends)}
        return _LEASE_IDS + outlet.connector, profile, schedule
    schedule |= {"start_schedule": _timestamp(time.time() // DAY * DAY - DAY), "duration": DAY}
    profile |= {"stack_level": 0, "charging_profile_kind": "Recurring", "recurrency_kind": "Daily"}
    return _DEFAULT_IDS + outlet.connector, profile, schedule


class Version16(v16.ChargePoint):
    listener: Listener

    async def send(self, order: Order) -> bool:
        """Whether it was accepted. Raises TimeoutError."""
        number, profile, schedule = _profile(order)
        profile |= {"charging_profile_id": number, "charging_schedule": schedule}
        answer = await self.call(call_16.SetChargingProfile(order.outlet.connector, profile))
        return answer is not None and answer.status == "Accepted"

    async def ask_for_status(self) -> None:
        await self.call(call_16.TriggerMessage("StatusNotification"))

    def _verdict(self, tag: str) -> Any:
        return {"status": "Accepted" if self.listener.may_charge(tag) else "Invalid"}

    @on("BootNotification")
    def on_boot(self, **_: Any) -> Any:
        self.listener.booted()
        return result_16.BootNotification(_timestamp(time.time()), HEARTBEAT_SECONDS, "Accepted")

    @on("Heartbeat")
    def on_heartbeat(self, **_: Any) -> Any:
        return result_16.Heartbeat(_timestamp(time.time()))

    @on("StatusNotification")
    def on_status(self, connector_id: int, status: str, **_: Any) -> Any:
        self.listener.status(connector_id, _STATUS_16.get(status, "occupied"))
        if status in _RESTING:
            self.listener.sample(connector_id, Sample(kw=0.0))
        return result_16.StatusNotification()

    @on("Authorize")
    def on_authorize(self, id_tag: str, **_: Any) -> Any:
        return result_16.Authorize(self._verdict(id_tag))

    @on("StartTransaction")
    def on_start(self, connector_id: int, id_tag: str, meter_start: int, timestamp: str, **_: Any) -> Any:
        self.listener.identified(connector_id, id_tag)
        if 0 <= meter_start <= 1e15:
            self.listener.sample(connector_id, Sample(seconds(timestamp), meter_start / 1000))
        return result_16.StartTransaction(next(_transactions), self._verdict(id_tag))

    @on("StopTransaction")
    def on_stop(self, **_: Any) -> Any:
        return result_16.StopTransaction()

    @on("MeterValues")
    def on_meter_values(self, connector_id: int, meter_value: list[Any], **_: Any) -> Any:
        self.listener.sample(connector_id, newest_sample(meter_value))
        return result_16.MeterValues()

    @on("DataTransfer")
    def on_data_transfer(self, **_: Any) -> Any:
        return result_16.DataTransfer("UnknownVendorId")

    @on("FirmwareStatusNotification")
    def on_firmware_status(self, **_: Any) -> Any:
        return result_16.FirmwareStatusNotification()

    @on("DiagnosticsStatusNotification")
    def on_diagnostics_status(self, **_: Any) -> Any:
        return result_16.DiagnosticsStatusNotification()

    @on("SecurityEventNotification")
    def on_security_event(self, **_: Any) -> Any:
        return result_16.SecurityEventNotification()


class Version201(v201.ChargePoint):
    """What 1.6 calls a connector is an EVSE here. That may have several cables, and uses one at a time."""

    listener: Listener

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cables: dict[int, dict[int, str]] = defaultdict(dict)

    async def send(self, order: Order) -> bool:
        number, profile, schedule = _profile(order)
        profile |= {"id": number, "charging_schedule": [schedule | {"id": number}]}
        answer = await self.call(call_201.SetChargingProfile(order.outlet.connector, profile))
        return answer is not None and answer.status == "Accepted"

    async def ask_for_status(self) -> None:
        await self.call(call_201.TriggerMessage("StatusNotification"))

    def _verdict(self, token: dict[str, Any]) -> Any:
        is_known = token["type"] == "NoAuthorization" or self.listener.may_charge(token["id_token"])
        return {"status": "Accepted" if is_known else "Unknown"}

    @on("BootNotification")
    def on_boot(self, **_: Any) -> Any:
        self.listener.booted()
        return result_201.BootNotification(_timestamp(time.time()), HEARTBEAT_SECONDS, "Accepted")

    @on("Heartbeat")
    def on_heartbeat(self, **_: Any) -> Any:
        return result_201.Heartbeat(_timestamp(time.time()))

    @on("StatusNotification")
    def on_status(self, evse_id: int, connector_id: int, connector_status: str, **_: Any) -> Any:
        if 0 < evse_id <= 100 and 0 <= connector_id <= 100:
            self._cables[evse_id][connector_id] = connector_status
            statuses = set(self._cables[evse_id].values())
            if "Occupied" in statuses:
                self.listener.status(evse_id, "occupied")
            else:
                self.listener.status(evse_id, "free" if statuses & {"Available", "Reserved"} else "out")
        return result_201.StatusNotification()

    @on("Authorize")
    def on_authorize(self, id_token: dict[str, Any], **_: Any) -> Any:
        return result_201.Authorize(self._verdict(id_token))

    @on("TransactionEvent")
    def on_transaction(self, event_type: str, transaction_info: dict[str, Any], **event: Any) -> Any:
        transaction = transaction_info["transaction_id"]
        evses = self.listener.evses
        if "evse" in event:
            evses[transaction] = event["evse"]["id"]
        if len(evses) > _MOST_TRANSACTIONS:
            del evses[next(iter(evses))]
        token = event.get("id_token")
        if evse := evses.get(transaction):
            if token and event_type != "Ended":
                self.listener.identified(evse, token["id_token"])
            sample = newest_sample(event.get("meter_value", ()))
            if event_type == "Ended" or transaction_info.get("charging_state") in _RESTING:
                sample = sample._replace(kw=0.0)
            self.listener.sample(evse, sample)
        if event_type == "Ended":
            evses.pop(transaction, None)
        return result_201.TransactionEvent(id_token_info=self._verdict(token) if token else None)

    @on("MeterValues")
    def on_meter_values(self, evse_id: int, meter_value: list[Any], **_: Any) -> Any:
        self.listener.sample(evse_id, newest_sample(meter_value))
        return result_201.MeterValues()

    @on("DataTransfer")
    def on_data_transfer(self, **_: Any) -> Any:
        return result_201.DataTransfer("UnknownVendorId")

    @on("FirmwareStatusNotification")
    def on_firmware_status(self, **_: Any) -> Any:
        return result_201.FirmwareStatusNotification()

    @on("SecurityEventNotification")
    def on_security_event(self, **_: Any) -> Any:
        return result_201.SecurityEventNotification()

    @on("NotifyEvent")
    def on_event(self, **_: Any) -> Any:
        return result_201.NotifyEvent()


DIALECTS: dict[str, type[Version16 | Version201]] = {"ocpp2.0.1": Version201, "ocpp1.6": Version16}
