"""The part of Tesla's `protos/vehicle_data.proto` that is used. The protobuf library skips the rest."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2

FIELDS = {"Unknown": 0, "Soc": 8, "Location": 21, "BatteryLevel": 42}

# message -> (field name, number, a scalar type or the name of another type)
_MESSAGES = {
    "LocationValue": [("latitude", 1, "double"), ("longitude", 2, "double")],
    "Value": [
        ("string_value", 1, "string"),
        ("int_value", 2, "int32"),
        ("long_value", 3, "int64"),
        ("float_value", 4, "float"),
        ("double_value", 5, "double"),
        ("location_value", 7, ".LocationValue"),
    ],
    "Datum": [("key", 1, ".Field"), ("value", 2, ".Value")],
    "Payload": [("data", 1, ".Datum"), ("created_at", 2, ".google.protobuf.Timestamp"), ("vin", 3, "string")],
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(
        name="vehicle_data.proto", syntax="proto3", dependency=[timestamp_pb2.DESCRIPTOR.name]
    )
    keys = file.enum_type.add(name="Field")
    for name, number in FIELDS.items():
        keys.value.add(name=name, number=number)
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        if message_name == "Value":
            message.oneof_decl.add(name="value")
        for name, number, kind in fields:
            field = message.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if name == "data" else field.LABEL_OPTIONAL
            if kind.startswith("."):
                field.type_name = kind
                field.type = field.TYPE_ENUM if kind == ".Field" else field.TYPE_MESSAGE
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
            if message_name == "Value":
                field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()
