"""Messages as vehicles and phones send them. Protobuf is encoded here by hand, apart from the schema under test."""

import json
import struct

VIN = "5YJ3TESTVAN000042"
SOC, LOCATION, BATTERY_LEVEL, ODOMETER = 8, 21, 42, 5


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def whole(field, number):
    return varint(field << 3) + varint(number)


def double(field, number):
    return varint(field << 3 | 1) + struct.pack("<d", number)


def nested(field, data):
    return varint(field << 3 | 2) + varint(len(data)) + data


def tesla_location(lat, lon):
    return nested(7, double(1, lat) + double(2, lon))


def tesla_record(values, seconds, vin=VIN):
    data = b"".join(nested(1, whole(1, key) + nested(2, value)) for key, value in values.items())
    return data + nested(2, whole(1, int(seconds))) + nested(3, vin.encode())


def as_json(value):
    return json.dumps(value).encode()
