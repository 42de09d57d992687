"""C structs that are declared once, as Python classes, for numba, numpy and the C port alike.

numba's own containers are passed by value, or count references. These are bare pointers, so a MAC
that was compiled by itself, in either language, can be plugged in. Nothing checks an index.
"""

import functools
import re
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Item = TypeVar("Item")
Int32 = Annotated[int, "int32"]
Byte = Annotated[int, "uint8"]
Bits = Annotated[int, "uint64"]
Address = Annotated[int, "int64"]
Array = np.ndarray[Any, Any]

STRUCTS: dict[str, type["Struct"]] = {}
_PLAIN = {int: "int64", float: "float64", bool: "bool"}
_C_NAMES = {"float64": "double", "bool": "bool"}


class Struct:
    """A field whose type is another struct holds that struct in place."""

    def __init_subclass__(cls) -> None:
        STRUCTS[cls.__name__] = cls


class Rows(Generic[Item]):
    """A pointer to the first of many."""

    def __getitem__(self, index: int) -> Item:
        raise NotImplementedError("only compiled code follows pointers")

    def __setitem__(self, index: int, value: Item) -> None:
        raise NotImplementedError("only compiled code follows pointers")


@functools.cache
def fields_of(struct: str) -> dict[str, str]:
    """Each field's type: a name of numpy's or of a struct. `[]` marks rows, and `*` a pointer."""
    hints = get_type_hints(STRUCTS[struct], include_extras=True)
    return {name: _spelt(hint) for name, hint in hints.items()}


def _spelt(hint: Any) -> str:
    if get_origin(hint) is Rows:
        return _spelt(get_args(hint)[0]) + "[]"
    if get_origin(hint) is Annotated:
        return str(get_args(hint)[1])
    return _PLAIN.get(hint) or str(hint.__name__)


@functools.cache
def dtype_of(name: str) -> np.dtype[Any]:
    if name not in STRUCTS:
        return np.dtype(np.intp if name.endswith(("*", "[]")) else name)
    fields = [(field, dtype_of(kind)) for field, kind in fields_of(name).items()]
    return np.dtype(fields, align=True)


def many(struct: type[Struct], count: int) -> Array:
    """An array of zeroed structs. Pages that are never touched take no memory."""
    return np.zeros(count, dtype_of(struct.__name__))


class Instance:
    """One struct, seen from Python. It keeps alive the arrays that it points to."""

    def __init__(self, struct: type[Struct], memory: Any = None) -> None:
        self._fields = fields_of(struct.__name__)
        self._cell = np.ndarray((), dtype_of(struct.__name__), memory)
        self._cell[...] = 0
        self.address: int = self._cell.ctypes.data
        self.rows: dict[str, Array] = {}

    def __getitem__(self, field: str) -> Any:
        return self._cell[field].item()

    def set(self, **values: Any) -> None:
        for field, value in values.items():
            if (kind := self._fields[field]).endswith("[]"):
                self.rows[field] = np.ascontiguousarray(value, dtype_of(kind[:-2]))
            self._cell[field] = self.rows[field].ctypes.data if field in self.rows else value


def c_declarations(*structs: type[Struct]) -> str:
    """`PlannedFrame` becomes `kernel_planned_frame`."""

    def c_name(struct: str) -> str:
        return "kernel" + re.sub("(?=[A-Z])", "_", struct).lower()

    def c_type(kind: str) -> str:
        item = kind.rstrip("*[]")
        name = f"struct {c_name(item)}" if item in STRUCTS else _C_NAMES.get(item, f"{item}_t")
        return name + (" " if item == kind else " *")

    return "".join(
        f"typedef struct {c_name(name)} {{\n"
        + "".join(f"    {c_type(kind)}{field};\n" for field, kind in fields_of(name).items())
        + f"}} {c_name(name)};\n"
        for name in (struct.__name__ for struct in structs)
    )
