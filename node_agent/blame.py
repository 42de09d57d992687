"""Say what went wrong in a user's policy, and on which of its lines."""

import sysconfig
import traceback
from pathlib import Path


def describe_exception(error: BaseException) -> str:
    hint = "; a policy may await only its radio" if str(error) == "no running event loop" else ""
    return f"{type(error).__name__}: {error}{hint} ({place_of(error)})"


def place_of(error: BaseException) -> str:
    """The innermost line that is the user's own, not ours or a library's."""
    ours = Path(__file__).parent
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]
    foreign = [ours, ours.with_name("air_interface"), *libraries]
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not any(Path(f.filename).is_relative_to(p) for p in foreign)]
    frame = (own or frames)[-1]
    return f"{Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
