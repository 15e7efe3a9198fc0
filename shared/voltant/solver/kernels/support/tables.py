"""A named set of arrays that a kernel receives as one pointer.

A tuple of arrays is copied word by word into every call, and a jitclass can be neither cached nor used without
reference counting. A `Tables` object keeps its arrays alive and lists their addresses and shapes in one block of
memory; in a kernel, `tables.name` reads the array back from that block. It takes no negative index.

Each access also tells the compiler which field or kind of array it is to. Otherwise every store might change any
figure, and a loop would read them all again.
"""

import operator
import zlib
from typing import Any, ClassVar, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel.models import RecordModel
from numba.core.types.containers import BaseTuple, UniTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np import arrayobj

Record = Any  # one row of a structured array, whose fields are read and written by name
_WORDS = 3  # for each array: its address, rows and columns


class _Field(NamedTuple):
    dtype: np.dtype[Any]
    dimensions: int  # 0: a single record
    zeroed: bool = True


def table(dtype: Any, dimensions: int = 1) -> Any:
    """Declare an array of a `Tables` class."""
    return _Field(np.dtype(dtype), dimensions)


def buffer(dtype: Any, dimensions: int = 1) -> Any:
    """Declare an array that is always written before it is read. Not clearing these makes re-planning quicker."""
    return _Field(np.dtype(dtype), dimensions, zeroed=False)


def record(dtype: Any) -> Any:
    """Declare a single record of a `Tables` class."""
    return _Field(np.dtype(dtype), 0)


class _Row(np.void):  # type: ignore[misc]
    """Like `np.record`, whose checks make each access ten times slower."""

    __getattr__ = np.void.__getitem__
    __setattr__ = np.void.__setitem__


def fields(**kinds: type) -> np.dtype[Any]:
    """The type of a record with these named fields, each `int`, `float` or `bool`."""
    if hidden := [name for name in kinds if hasattr(np.void, name)]:
        raise TypeError(f"outside a kernel, numpy's own attributes would hide the fields {hidden}")
    return np.dtype((_Row, np.dtype(list(kinds.items()), align=True)))


def _uncleared(shape: int | tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    """`np.empty` would clear records that have padding."""
    return np.empty(int(np.prod(shape)) * dtype.itemsize, np.uint8).view(dtype).reshape(shape)


class _Array(types.Array):  # type: ignore[misc, unused-ignore]
    """An array of a `Tables` object. numba would test each index for being negative, at every access."""

    def __init__(self, item: Any, dimensions: int) -> None:
        super().__init__(item, dimensions, "C", name=f"table({item}, {dimensions}d)")


class _Record(types.Record):  # type: ignore[misc, unused-ignore]
    """A record of a `Tables` object. No two of its fields overlap, nor any with a field of another kind of record."""


def _item_type(dtype: np.dtype[Any]) -> Any:
    item = numba.from_dtype(dtype)
    if not isinstance(item, types.Record):
        return item
    members: Any = [(name, {"type": field.type, "offset": field.offset}) for name, field in item.fields.items()]
    return _Record(members, item.size, item.aligned)


class TablesType(types.Type):  # type: ignore[misc, unused-ignore]
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(name)


class Tables:
    """Takes each declared array by name, or its shape. Records may be left out. Arrays in `shared` come first."""

    _fields: ClassVar[dict[str, _Field]]
    _numba_type_: ClassVar[TablesType]

    def __init_subclass__(cls) -> None:
        cls._fields = {name: value for name, value in vars(cls).items() if isinstance(value, _Field)}
        members = {}
        for name, (dtype, dimensions, _) in cls._fields.items():
            item = _item_type(dtype)
            members[name] = _Array(item, dimensions) if dimensions else item
        cls._numba_type_ = TablesType(cls.__name__, members)

    def __init__(self, shared: dict[str, Any] | None = None, /, **arrays: Any) -> None:
        arrays |= shared or {}
        self._block = np.zeros((len(self._fields), _WORDS), np.intp)
        self._address = self._block.ctypes.data
        for words, (name, (dtype, dimensions, zeroed)) in zip(self._block, self._fields.items(), strict=True):
            given = arrays.pop(name) if dimensions else arrays.pop(name, 1)
            allocate = np.zeros if zeroed else _uncleared
            array = allocate(given, dtype) if isinstance(given, int | tuple) else np.ascontiguousarray(given, dtype)
            if array.ndim != max(1, dimensions):
                raise TypeError(f"{name} needs {dimensions} dimensions")
            words[: 1 + array.ndim] = array.ctypes.data, *array.shape
            vars(self)[name] = array if dimensions else array[0]
        if arrays:
            raise TypeError(f"{type(self).__name__} has no {', '.join(arrays)}")

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._fields:
            raise AttributeError(f"kernels hold the address of {name}: write into it instead")
        super().__setattr__(name, value)


register_model(TablesType)(models.OpaqueModel)
register_model(_Array)(models.ArrayModel)
register_model(_Record)(RecordModel)


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = TablesType

    def generic_resolve(self, tables: TablesType, name: str) -> Any:
        return tables.members.get(name)


def _unbox(tables: TablesType, python_object: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(python_object, "_address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


def _read_member(context: Any, builder: Any, tables: TablesType, pointer: Any, name: str) -> Any:
    member = tables.members[name]
    first = list(tables.members).index(name) * _WORDS
    block = builder.bitcast(pointer, cgutils.intp_t.as_pointer())

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(block, [ir.Constant(cgutils.intp_t, first + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(member, types.Array):
        return builder.inttoptr(word(0), context.get_value_type(member))
    array = context.make_array(member)(context, builder)
    size = ir.Constant(cgutils.intp_t, context.get_abi_sizeof(context.get_data_type(member.dtype)))
    shape = [word(1 + axis) for axis in range(member.ndim)]
    strides = [builder.mul(shape[1], size), size] if member.ndim == 2 else [size]
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _mark_last(builder: Any, instruction: Any, *place: object) -> None:
    """Say that the latest load or store can only meet others that are to the same place (LLVM's TBAA)."""
    module = builder.module
    zero = ir.Constant(ir.IntType(64), 0)
    name = "/".join(f"{zlib.crc32(str(part).encode()):x}" for part in place)
    kind = module.add_metadata([name, module.add_metadata(["voltant"]), zero])
    access = next(done for done in reversed(builder.block.instructions) if isinstance(done, instruction))
    access.set_metadata("tbaa", module.add_metadata([kind, kind, zero]))


def _read_field(context: Any, builder: Any, kind: _Record, pointer: Any, name: str) -> Any:
    value = arrayobj.record_getattr(context, builder, kind, pointer, name)
    _mark_last(builder, ir.LoadInstr, kind, name)
    return value


def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    arrayobj.record_setattr(context, builder, signature, values, name)
    _mark_last(builder, ir.StoreInstr, signature.args[0], name)


def _with_unsigned_index(access: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, index, *rest = signature.args
        unsigned = types.uintp if array.ndim == 1 else UniTuple(types.uintp, array.ndim)
        values = [values[0], context.cast(builder, values[1], index, unsigned), *values[2:]]
        result = access(context, builder, signature.replace(args=(array, unsigned, *rest)), values)
        if not isinstance(array.dtype, types.Record):
            _mark_last(builder, ir.StoreInstr if rest else ir.LoadInstr, array)
        return result

    return lower


lower_builtin(operator.getitem, _Array, types.Integer)(_with_unsigned_index(arrayobj.getitem_arraynd_intp))
lower_builtin(operator.getitem, _Array, BaseTuple)(_with_unsigned_index(arrayobj.getitem_array_tuple))
lower_builtin(operator.setitem, _Array, types.Any, types.Any)(_with_unsigned_index(arrayobj.setitem_array))
infer_getattr(_Attributes)
unbox(TablesType)(_unbox)
lower_getattr_generic(TablesType)(_read_member)
lower_getattr_generic(_Record)(_read_field)
lower_setattr_generic(_Record)(_write_field)
