"""Latitude and longitude as metres east and north, on the plane that touches the site's middle."""

import numpy as np

from air_interface.errors import InputError
from channel_emulator.geometry import Floats
from spatial_csma.site_files.layouts.table import LayoutTable

Origin = tuple[float, float]

_EARTH_RADIUS_M = 6_371_000
_MAX_RADIUS_M = 1_000_000
_NOTABLE_SHRINKING = 0.001


def to_metres(angles: Floats, table: LayoutTable) -> tuple[Floats, Origin]:
    """`angles` is indexed by end, latitude or longitude, and link. The result has x and y."""
    import pymap3d

    latitudes, longitudes = angles[:, 0], angles[:, 1]
    _refuse_out_of_range(latitudes, longitudes, table)
    # The middle is found in space, where the antimeridian and the poles are nothing special.
    space = np.array(pymap3d.geodetic2ecef(latitudes, longitudes, 0 * latitudes)).reshape(3, -1)
    middle = (space.min(axis=1) + space.max(axis=1)) / 2
    radius = np.linalg.norm(space.T - middle, axis=1).max()
    if radius > _MAX_RADIUS_M:
        away = np.linalg.norm(space.T - np.median(space, axis=1), axis=1)
        row = table.rows[away.argmax() % len(table.rows)]
        place = table.source.place(row.line)
        raise InputError(
            f"{place} is {away.max() / 1000:,.0f} km from most of the site, and a flat "
            f"map holds only {_MAX_RADIUS_M // 1000:,} km around its middle; is its position "
            "unknown, or are its latitude and longitude swapped?"
        )
    latitude, longitude = (
        round(float(angle), 6) + 0.0 for angle in pymap3d.ecef2geodetic(*middle)[:2]
    )
    east, north, _ = pymap3d.geodetic2enu(
        latitudes, longitudes, 0 * latitudes, latitude, longitude, 0
    )
    table.source.warn(
        f"projected around {abs(latitude):.4f} {'S' if latitude < 0 else 'N'}, "
        f"{abs(longitude):.4f} {'W' if longitude < 0 else 'E'}; all lengths are now metres"
    )
    if (shrinking := 1 - np.cos(radius / _EARTH_RADIUS_M)) > _NOTABLE_SHRINKING:
        table.source.warnings.append(
            f"{table.source.name} reaches {radius / 1000:,.0f} km from its middle, where the flat "
            f"map shortens distances by up to {shrinking:.1%}"
        )
    # To the millimetre, so that the last bit of a sine does not reach the digest.
    return np.stack([east, north], axis=1).round(3) + 0.0, (latitude, longitude)


def _refuse_out_of_range(latitudes: Floats, longitudes: Floats, table: LayoutTable) -> None:
    wrong = (np.abs(latitudes) > 90) | (longitudes < -180) | (longitudes > 360)
    for link, end in np.argwhere(wrong.T)[:1]:
        latitude, longitude = latitudes[end, link], longitudes[end, link]
        swapped = abs(longitude) <= 90 and -180 <= latitude <= 360
        hint = "are the two swapped?" if swapped else "lengths go in a table's columns x and y"
        angles = f"latitude {latitude:.10g} and longitude {longitude:.10g}"
        raise table.source.error(table.rows[link].line, f"{angles} are not on the globe; {hint}")
