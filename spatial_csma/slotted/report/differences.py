"""The inputs in which runs of links differ."""

from typing import Any

import numpy as np

from air_interface.wording import counted
from spatial_csma.report.differences import inputs_of, those_that_differ
from spatial_csma.results.resolved import checksum
from spatial_csma.results.result import Result

_RATE = "traffic.rate"


def settings_that_differ(results: list[Result]) -> dict[str, list[Any]]:
    inputs = list(map(inputs_of, results))
    ids = {result.ids for result in results}
    for result, keys in zip(results, inputs, strict=True):
        keys["layout"] = counted(len(result.ids), "link")
        keys |= {key: list(map(str, keys[key])) for key in keys if _lists_links(key)}
    rates = [
        np.broadcast_to(keys.pop(_RATE), len(r.ids))
        for keys, r in zip(inputs, results, strict=True)
    ]
    for keys, rate in zip(inputs, rates, strict=True):
        # Lists go link by link where the links are the same: a long one would hide its change.
        if all(each.min() == each.max() for each in rates):
            keys[_RATE] = float(rate[0])
        elif len(ids) == 1:
            names = (f"{_RATE} of link {link}" for link in results[0].ids)
            keys |= dict(zip(names, rate.tolist(), strict=True))
        else:
            keys[_RATE] = f"mean {rate.mean():g}, {checksum(rate.tobytes())}"
    return those_that_differ(inputs)


def _lists_links(key: str) -> bool:
    return key.startswith(("agent.", "fault.")) and key.split(".")[2:] == ["links"]
