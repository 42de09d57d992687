"""What only a process of our own may do to start and end sooner."""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator

from spatial_csma.runtimes.garbage_collection import collecting_rarely


@contextlib.contextmanager
def with_little_collecting() -> Iterator[None]:
    """Scans of the libraries' objects, as they load and at exit, take a fifth of a short run."""
    atexit.register(gc.freeze)
    with collecting_rarely():
        yield


def leave_pandas_unloaded() -> None:
    """pyarrow imports it, if it is there, to check its first array. It tries again if it must."""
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
