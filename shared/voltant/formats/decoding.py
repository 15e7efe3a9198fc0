"""A decoder's complaints in plain words."""

import re
from collections.abc import Iterator
from functools import cache

import msgspec
from msgspec import inspect

_FOUND = {
    "str": "text",
    "int": "a number",
    "float": "a number with a fraction",
    "bool": "true or false",
    "array": "a list",
    "object": "a map",
    "null": "null",
}
_ABOUT_THE_TYPE = ("Expected", "Invalid", "Number out of range", "Integer value out of range")
_PLAIN: dict[type, str] = {
    inspect.BoolType: "true or false",
    inspect.DateType: "a date such as 2026-05-04",
    inspect.DateTimeType: "a time such as 2026-05-04T09:30",
    inspect.DictType: "a map of names and values",
    inspect.StructType: "a map of names and values",
}


def explained(error: msgspec.ValidationError, shape: object) -> str:
    """As "field: cause", or only the cause if it is about the whole value. `shape` is the type that was asked for."""
    cause, _, place = str(error).partition(" - at `$")
    place = place.rstrip("`").removeprefix(".")
    if missing := re.fullmatch("Object missing required field `(.*)`", cause):
        place = f"{place}.{missing[1]}".removeprefix(".")
        expected = _expected(_type_at(_type_info(shape), place))
        cause = f"a value is needed: {expected}" if expected else "a value is needed"
    elif cause.startswith(_ABOUT_THE_TYPE) and (expected := _expected(_type_at(_type_info(shape), place))):
        cause = f"expected {expected}{_what_was_found(cause)}"
    place = place.replace("[...]", "")  # the decoder does not say which key of a map
    return f"{place}: {cause}" if place else cause


@cache
def _type_info(shape: object) -> inspect.Type:
    return inspect.type_info(shape)


def _what_was_found(cause: str) -> str:
    if choice := re.fullmatch("Invalid enum value (.*)", cause, re.DOTALL):
        return f", found {choice[1][:60]}"
    kind = re.search("got `(.*)`", cause)
    return f", found {_FOUND[kind[1]]}" if kind and kind[1] in _FOUND else ""


def _members(kind: inspect.Type | None) -> Iterator[inspect.Type]:
    if isinstance(kind, inspect.Metadata):
        yield from _members(kind.type)
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from _members(member)
    elif kind is not None:
        yield kind


def _type_at(kind: inspect.Type | None, place: str) -> inspect.Type | None:
    for step in re.findall(r"\[[^]]*\]|[^.[]+", place):
        kind = next(filter(None, (_inside(member, step) for member in _members(kind))), None)
    return kind


def _inside(kind: inspect.Type, step: str) -> inspect.Type | None:
    if isinstance(kind, inspect.StructType):
        return next((field.type for field in kind.fields if field.encode_name == step), None)
    if isinstance(kind, inspect.CollectionType):
        return kind.item_type
    if isinstance(kind, inspect.TupleType) and step[1:-1].isdigit():
        return kind.item_types[int(step[1:-1])]
    if isinstance(kind, inspect.DictType):
        return kind.value_type
    return None


def _expected(kind: inspect.Type | None) -> str:
    return " or ".join(dict.fromkeys(filter(None, map(_in_words, _members(kind)))))


def _in_words(kind: inspect.Type) -> str | None:
    if isinstance(kind, inspect.LiteralType):
        return f"one of {', '.join(map(str, kind.values))}"
    if isinstance(kind, inspect.IntType):
        return f"a whole number{_range(kind)}"
    if isinstance(kind, inspect.FloatType):
        return f"a number{_range(kind)}"
    if isinstance(kind, inspect.StrType):
        if kind.pattern and "http" in kind.pattern:
            return "an address such as http://127.0.0.1:5000"
        return f"text that matches {kind.pattern}" if kind.pattern else f"text{_length(kind, 'characters')}"
    if isinstance(kind, inspect.CollectionType):
        return f"a list{_length(kind, 'items')}"
    if isinstance(kind, inspect.TupleType):
        return f"a list of {len(kind.item_types)} items"
    return _PLAIN.get(type(kind))


def _range(kind: inspect.IntType | inspect.FloatType) -> str:
    if kind.ge is not None and kind.le is not None:
        return f" from {kind.ge:,.12g} to {kind.le:,.12g}"
    bounds = {"above": kind.gt, "at least": kind.ge, "below": kind.lt, "at most": kind.le}
    limits = " and ".join(f"{word} {bound:,.12g}" for word, bound in bounds.items() if bound is not None)
    return f" that is {limits}" if limits else ""


def _length(kind: inspect.StrType | inspect.CollectionType, unit: str) -> str:
    if kind.max_length is None:
        return " that is not empty" if kind.min_length else ""
    if kind.min_length:
        return f" of {kind.min_length} to {kind.max_length:,} {unit}"
    return f" of at most {kind.max_length:,} {unit}"
