"""Teaches numba the structs, and compiles the kernel's parts one by one."""

import functools
import importlib
import operator
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from llvmlite import ir
from numba import types
from numba.core.typing import templates
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
)

from node_agent.agent.policy_files import OUR_PACKAGES
from spatial_csma.slotted.kernel.structs import STRUCTS, Rows, Struct, dtype_of, fields_of

Function = TypeVar("Function", bound=Callable[..., Any])
Pointee = TypeVar("Pointee", bound=Struct)

# No reference counts, which would take most of the time, and so no allocation.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
# Constants are compiled in, and can come from any of our modules by way of any other.
_SOURCES = sorted(
    source
    for package in OUR_PACKAGES
    for folder in importlib.import_module(package).__path__
    for source in Path(folder).rglob("[!.]*.py")
)
_CHECKSUM = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))
_BYTE, _INTEGER, _REAL = ir.IntType(8), ir.IntType(64), ir.DoubleType()


def compiled(function: Function) -> Function:
    """Marks a function that only compiled code calls. numba cannot type `:=` in a comparison."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def address_of(function: Callable[[Any, int], int]) -> int:
    """The address of a function's machine code, for `call`. Its first parameter is a struct."""
    return int(_machine_code(function).address)


@functools.cache
def _machine_code(function: Callable[[Any, int], int]) -> Any:
    struct = next(iter(get_type_hints(function).values()))
    signature = types.int64(_Pointer(struct.__name__), types.int64)
    try:
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no folder that the cache may be written to
        return numba.cfunc(signature, **_OPTIONS)(function)


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, kind: str) -> None:
        self.kind = kind
        # numba's cache checks only a function's own file and its signature.
        super().__init__(f"{kind}@{_CHECKSUM}")


register_model(_Pointer)(models.OpaqueModel)


def _type_of(kind: str) -> Any:
    if kind in STRUCTS or kind.endswith(("*", "[]")):
        return _Pointer(kind.removesuffix("*"))
    return numba.from_dtype(dtype_of(kind))


def _read_as(kind: str) -> Any:
    """The type that a field is read as. int32 is widened, so that functions compile only once."""
    return types.int64 if kind == "int32" else _type_of(kind)


def _place(context: Any, builder: Any, base: Any, offset: Any, kind: str) -> Any:
    place = builder.gep(base, [offset], inbounds=True)
    return builder.bitcast(place, context.get_data_type(_type_of(kind)).as_pointer())


def _load(context: Any, builder: Any, base: Any, offset: Any, kind: str) -> Any:
    if kind in STRUCTS:  # a struct is handled by its address
        return builder.gep(base, [offset], inbounds=True)
    place = _place(context, builder, base, offset, kind)
    value = context.unpack_value(builder, _type_of(kind), place)
    return context.cast(builder, value, _type_of(kind), _read_as(kind))


def _store(
    context: Any, builder: Any, signature: Any, arguments: Any, offset: Any, kind: str
) -> None:
    """Store the last of the arguments at this offset from the first."""
    value = context.cast(builder, arguments[-1], signature.args[-1], _type_of(kind))
    place = _place(context, builder, arguments[0], offset, kind)
    context.pack_value(builder, _type_of(kind), value, place)


def _field(struct: _Pointer, name: str) -> tuple[Any, str]:
    offsets = dtype_of(struct.kind).fields
    assert offsets is not None
    return _INTEGER(offsets[name][1]), fields_of(struct.kind)[name]


def _row(builder: Any, rows: _Pointer, index: Any) -> tuple[Any, str]:
    item = rows.kind.removesuffix("[]")
    return builder.mul(index, _INTEGER(dtype_of(item).itemsize)), item


class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _Pointer

    def generic_resolve(self, struct: _Pointer, name: str) -> Any:
        return _read_as(fields_of(struct.kind)[name])


class _Item(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        if not isinstance(rows := arguments[0], _Pointer):
            return None
        item = _read_as(rows.kind.removesuffix("[]"))
        is_stored = len(arguments) == 3
        return types.none(rows, types.int64, item) if is_stored else item(rows, types.int64)


def _get_field(context: Any, builder: Any, struct: _Pointer, base: Any, name: str) -> Any:
    return _load(context, builder, base, *_field(struct, name))


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    _store(context, builder, signature, arguments, *_field(signature.args[0], name))


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _load(context, builder, arguments[0], *_row(builder, signature.args[0], arguments[1]))


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    _store(context, builder, signature, arguments, *_row(builder, signature.args[0], arguments[1]))


templates.infer_getattr(_Fields)
templates.infer_global(operator.getitem)(_Item)
templates.infer_global(operator.setitem)(_Item)
lower_getattr_generic(_Pointer)(_get_field)
lower_setattr_generic(_Pointer)(_set_field)
lower_builtin(operator.getitem, _Pointer, types.Integer)(_get_item)
lower_builtin(operator.setitem, _Pointer, types.Integer, types.Any)(_set_item)


def caster(struct: type[Pointee]) -> Callable[[int], Rows[Pointee]]:
    """A compiled function that casts an address to rows of this struct."""

    def cast_rows(_context: Any, _address: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], _BYTE.as_pointer())

        return _Pointer(f"{struct.__name__}[]")(types.int64), emit

    return cast(Callable[[int], Rows[Pointee]], intrinsic(cast_rows))


def _call(_context: Any, _address: Any, struct: Any, _number: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(_INTEGER, [_BYTE.as_pointer(), _INTEGER])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.int64(types.int64, struct, types.int64), emit


def _power(_context: Any, _base: Any, _exponent: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = builder.module.globals.get("pow") or ir.Function(
            builder.module, ir.FunctionType(_REAL, [_REAL, _REAL]), "pow"
        )
        function.attributes.add("nobuiltin")
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64), emit


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[int], int]:
    def on_bits(_context: Any, _bits: Any) -> Any:
        return types.int64(types.int64), lambda _c, builder, _s, values: emit(builder, values[0])

    return cast(Callable[[int], int], intrinsic(on_bits))


call: Callable[[int, Struct, int], int] = intrinsic(_call)
power: Callable[[float, float], float] = intrinsic(_power)
"""C's pow, as in Python. LLVM would turn `10 ** x` into exp10, which rounds otherwise."""
lowest_bit = _instruction(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))
bit_count = _instruction(lambda builder, bits: builder.ctpop(bits))
