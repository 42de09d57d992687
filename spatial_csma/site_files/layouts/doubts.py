"""Layout files that can be read, but may not hold what they were taken for."""

from collections.abc import Sequence

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import appearance
from channel_emulator.geometry import Floats, Layout
from spatial_csma.site_files.layouts.columns import Columns

# A site in degrees is a speck far from the origin, and needs many decimals. Each pair is the
# decimals in use, and how many times its own span the layout must then lie from the origin.
_SIGNS_OF_DEGREES = ((4, 4), (3, 20), (2, 50))
_EVEN_SHARE = 0.75


def doubts(layout: Layout, columns: Columns, name: str, noun: str) -> list[str]:
    found = []
    if not columns.sizes.keys() & {"x", "y"} and looks_like_degrees(layout):
        raise InputError(
            f"{name}: x and y look like degrees of longitude and latitude; name the columns lon "
            "and lat, or, if they are lengths, give the unit in a header, as in 'x (m)'"
        )
    if layout.positions is not None and not columns.has_header:
        found.append(_readings(layout.positions))
    found.append(_lookalikes(layout.ids, noun))
    return [f"{name}: {doubt}" for doubt in found if doubt]


def looks_like_degrees(layout: Layout) -> bool:
    ends = [side for side in (layout.positions, layout.receivers) if side is not None]
    if layout.origin or not ends:
        return False
    points = np.vstack(ends)[:, :2]
    low, high = points.min(axis=0), points.max(axis=0)
    latitude, longitude = np.sort(np.abs(points).max(axis=0))
    span = (high - low).max()
    if span == 0 or latitude > 90 or longitude > 360:
        return False
    return any(
        np.abs(low + high).max() / 2 > spans * span
        and np.mean(np.abs(points - points.round(decimals - 1)) > 1e-9) >= 0.5
        for decimals, spans in _SIGNS_OF_DEGREES
    )


def _readings(positions: Floats) -> str | None:
    """A counter or a clock beside a value. If both columns step evenly, it is a row of links."""
    x, y = positions[:, :2].T
    for axis, counter, value in (("x", x, y), ("y", y, x)):
        if _counts_rows(counter) and not np.allclose(np.diff(value, 2), 0):
            start = ", ".join(f"{number:.10g}" for number in counter[:3])
            return (
                f"there is no header, and the column read as {axis} counts the rows ({start}, "
                "...), as in a list of readings; if these are positions, add a first row that "
                "names the columns"
            )
    return None


def _counts_rows(column: Floats) -> bool:
    """A log may have gaps. Three rows say little, unless they are numbered from the start."""
    steps = np.diff(column)
    if len(column) < 4:
        return column.tolist() in ([0, 1, 2], [1, 2, 3])
    return bool(steps.min() > 0 and np.isclose(steps, np.median(steps)).mean() >= _EVEN_SHARE)


def _lookalikes(ids: Sequence[str], noun: str) -> str | None:
    first: dict[str, str] = {}
    pairs = [(twin, id_) for id_ in ids if (twin := first.setdefault(appearance(id_), id_)) != id_]
    if not pairs:
        return None
    more = f" (as do {len(pairs) - 1:,} more)" if len(pairs) > 1 else ""
    return (
        f"the ids {pairs[0][0]!a} and {pairs[0][1]!a} differ only in invisible characters{more}; "
        f"they are separate {noun}s, so rename one"
    )
