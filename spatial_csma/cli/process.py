"""Tuning that the command may do to its own process, but the Python API must not."""

import errno
import os
import resource
import sys

# The errors that a cap on address space causes, when a thread's stack or a library reaches it.
_OUT_OF_MEMORY_TEXTS = (
    "can't start new thread",
    "failed to map segment",
    "Failed to launch worker thread",
)


def reserve_little_memory() -> None:
    """A cap also counts unused reserves: 1 GiB for Arrow's allocator, and 72 MiB for a thread."""
    if _cap() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("OMP_NUM_THREADS", "2")  # Arrow and OpenBLAS both follow it


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, BaseExceptionGroup):
        return any(map(is_out_of_memory, error.exceptions))
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return _cap() is not None and any(sign in str(error) for sign in _OUT_OF_MEMORY_TEXTS)


def describe_out_of_memory() -> str:
    cap = _cap()
    under = "" if cap is None else f" under this process's cap of {cap >> 20:,} MiB (ulimit -v)"
    return f"out of memory{under}; use fewer links or nodes, or smaller files, or allow more memory"


def _cap() -> int | None:
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def leave_pandas_unloaded() -> None:
    """Save the time that pyarrow takes to import pandas for its first array, by hiding it once."""
    if "pandas" in sys.modules:
        return
    import pyarrow

    sys.meta_path.insert(0, hiding := _HidingPandas())
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(hiding)


class _HidingPandas:
    def find_spec(self, name: str, *_where: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)
