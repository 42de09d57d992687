"""A Cooja simulation (.csc): each mote is a link. Its scripts and commands are never run."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from air_interface.errors import InputError
from spatial_csma.site_files.layouts.table import (
    COOJA_INDEX,
    ONLY_POSITIONS,
    Extras,
    LayoutTable,
    of_nodes,
)
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Source

_MAX_TAGS = 4_000_000  # which bounds the tree's memory


class Setup(NamedTuple):
    """What a simulation sets beside its motes."""

    motion_file: Path | None = None
    """The file that its Mobility plugin plays."""
    boot_spread_s: float | None = None


def recognises(source: Source) -> bool:
    return bool(re.match(r"\s*<", source.head) and re.search(r"<simconf[\s/>]", source.head))


def read(source: Source, extras: Extras) -> LayoutTable:
    # Newer files keep each mote inside its type. Plugins have <mote> too, for other things.
    motes = [
        mote
        for child in root_of(source).iterfind("simulation/*")
        for mote in (child.findall("mote") if child.tag == "motetype" else [child])
        if mote.tag == "mote"
    ]
    if not motes:
        raise InputError(f"{source.name} is a Cooja simulation with no motes")
    if source.noun == "link" and "<radiomedium" in source.text:
        source.warn(ONLY_POSITIONS)
    rows = [Row(at + 1, [*_cells(mote, at + 1), str(at)]) for at, mote in enumerate(motes)]
    return of_nodes(source, "mote", rows, "id", "x", "y", "z", COOJA_INDEX)


def setup_of(source: Source) -> Setup:
    if not recognises(source):
        return Setup()
    root, spread_s = root_of(source), None
    for tag, per_second in (("motedelay_us", 1e6), ("motedelay", 1e3)):
        if (text := root.findtext(f"simulation/{tag}")) is not None:
            try:
                delay = values.number(text.strip(), tag, -1e9, 1e3 * per_second)
            except ValueError as error:
                raise InputError(f"{source.name}: {error}") from None
            spread_s = max(delay, 0) / per_second
    return Setup(_motion_file(root, source.name), spread_s)


def _motion_file(root: Element, name: str) -> Path | None:
    for plugin in root.iterfind("plugin"):
        named = (plugin.findtext("plugin_config/positions") or "").strip()
        if named and (plugin.text or "").strip().endswith("Mobility"):
            return Path(name).parent / named.removeprefix("[CONFIG_DIR]/")
    return None


def root_of(source: Source) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    source.refuse_over(_MAX_TAGS, "XML tags", source.text.count("<"))
    try:
        root: Element = ElementTree.fromstring(source.text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{source.name} has a DOCTYPE, which Cooja never writes; remove it"
        ) from None
    except ParseError as error:
        raise InputError(f"{source.name} is not valid XML: {error}") from None
    return root


def _cells(mote: Element, number: int) -> list[str]:
    found = {"id": str(number), "x": "", "y": "", "z": "0"}
    for interface in mote.iterfind("interface_config"):
        java_class = (interface.text or "").strip()
        children = {child.tag: child.text or "" for child in interface}
        if java_class.endswith("Position"):
            position = interface.find("pos")
            given = children if position is None else position.attrib
            found |= {axis: given[axis] for axis in "xyz" if axis in given}
        elif java_class.endswith("ID") and "id" in children:
            found["id"] = children["id"]
    return [cell.strip() for cell in found.values()]
