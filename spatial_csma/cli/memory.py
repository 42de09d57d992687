"""Commands on a host with little memory, or under `ulimit -v`."""

import errno
import os
import resource

# What a cap on address space turns into, when it is met by a thread's stack or a library.
_SIGNS = ("can't start new thread", "failed to map segment", "Failed to launch worker thread")


def reserve_little() -> None:
    """Under a cap, unused reserves count: 1 GiB for Arrow's allocator, and 72 MiB for a thread."""
    if _cap() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("OMP_NUM_THREADS", "2")  # Arrow and OpenBLAS both follow it


def ran_out(error: BaseException) -> bool:
    if isinstance(error, BaseExceptionGroup):
        return any(map(ran_out, error.exceptions))
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return _cap() is not None and any(sign in str(error) for sign in _SIGNS)


def complaint() -> str:
    cap = _cap()
    under = "" if cap is None else f" under this process's cap of {cap >> 20:,} MiB (ulimit -v)"
    return f"out of memory{under}; use fewer links or nodes, or smaller files, or allow more memory"


def _cap() -> int | None:
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap
