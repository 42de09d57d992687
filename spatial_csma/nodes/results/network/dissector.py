"""Has Wireshark's tshark decrypt and decode frames, and picks out what identifies a datagram."""

import ipaddress
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from air_interface.errors import RunError
from air_interface.nodes import frames
from spatial_csma.debugging.pcapng import file_header, packet

_LINK_TYPE_802_15_4 = 195
_MISSING = (
    "tshark is not installed; it comes with Wireshark, as in `apt-get install tshark` or "
    "`brew install wireshark`"
)
_FIELDS = {
    "secured": "wpan.security",
    "mesh_origin": "6lowpan.mesh.orig16",
    "mesh_to": "6lowpan.mesh.dest16",
    "tag": "6lowpan.frag.tag",
    "offset": "6lowpan.frag.offset",
    "whole_bytes": "6lowpan.frag.size",
    # What the first fragment tells, even if the datagram is never complete.
    "first_source": "6lowpan.src",
    "first_destination": "6lowpan.dst",
    "start": "data.data",
    # What the whole datagram tells.
    "source": "ipv6.src",
    "destination": "ipv6.dst",
    "bytes": "ipv6.plen",
    "hops_left": "ipv6.routing.segleft",
    "route": "ipv6.routing.rpl.full_address",
    "icmp_type": "icmpv6.type",
    "icmp_code": "icmpv6.code",
    "path_lifetime": "icmpv6.rpl.opt.transit.pathlifetime",
    "port": "udp.dstport",
    "payload": "udp.payload",
    **{f"{name}_checksum": f"{name}.checksum" for name in ("icmpv6", "udp", "tcp")},
}
_ICMP, _TCP, _UDP = 58, 6, 17
_CHECKSUM_AT = {_ICMP: 2, _TCP: 16, _UDP: 6}
_IPV6_HEADER_BYTES, _EXTENSION_HEADERS = 40, (0, 43, 60)
_RPL, _DAO, _ECHOES, _NEIGHBOUR_DISCOVERY = 155, "2", (128, 129), range(133, 138)
_TMF_PORT = 61631
_CONTROL_PORTS = {19788: "MLE", _TMF_PORT: "Thread management"}
# It teaches tshark the long address behind a short one, which the decryption needs.
_ASSOCIATION_RESPONSE = struct.Struct("<HBH8s8sB2sB")

DATA = "data"


class Header(NamedTuple):
    """A datagram's header. An address is its interface identifier, since prefixes are elided."""

    kind: str
    """`DATA` for unicast data, or else the kind of control traffic."""
    source: int
    destination: int
    """The final one, under a source route too."""
    checksum: int | None
    """That of the transport layer, which no hop changes."""
    payload_bytes: int
    names_parent: bool = False
    """Whether it is a DAO, which its origin sends by way of its RPL parent."""
    sought: int | None = None
    """The address that a Thread address query asks for."""


class Decoded(NamedTuple):
    """What one frame holds."""

    header: Header | None = None
    is_whole: bool = False
    """Whether the frame holds a whole datagram, or is the last of its fragments to be sent."""
    tag: str = ""
    offset: str = ""
    """A fragment has the tag of its datagram, and from the second on an offset."""
    mesh_origin: str = ""
    mesh_to: int | None = None
    is_unreadable: bool = False
    """Whether it is encrypted with a key that we lack."""


class Sealed(NamedTuple):
    data: bytes
    long_source: bytes
    """The sender's long address, if that is known."""


def decode(sealed: Sequence[Sealed], thread_keys: Collection[str]) -> list[Decoded]:
    if not (tshark := shutil.which("tshark")):
        raise RunError(_MISSING)
    fed = list(_with_addresses(sealed))
    capture = file_header(_LINK_TYPE_802_15_4) + b"".join(packet(0, data) for data, _ in fed)
    command = [tshark, "-n", "-r-", "-Tfields", *(f"-e{field}" for field in _FIELDS.values())]
    command += [f"--disable-protocol={name}" for name in ("zbee_nwk", "zbee_nwk_gp", "lwm", "mle")]
    command += [f'-ouat:ieee802154_keys:"{key}","0","Thread hash"' for key in thread_keys]
    with tempfile.TemporaryDirectory() as folder:  # the user's own profile must change no result
        environment = os.environ | {"WIRESHARK_CONFIG_DIR": folder}
        # In a session of its own, it outlives a Ctrl-C for as long as the results need it.
        done = subprocess.run(
            command, input=capture, capture_output=True, env=environment, start_new_session=True
        )
    if len(lines := done.stdout.decode(errors="replace").splitlines()) != len(fed):
        raise RunError(f"tshark failed: {done.stderr.decode(errors='replace').strip()[-300:]}")
    rows = (line.split("\t") for line, (_, is_real) in zip(lines, fed, strict=True) if is_real)
    return [_decoded(dict(zip(_FIELDS, row, strict=True))) for row in rows]


def _with_addresses(sealed: Sequence[Sealed]) -> Iterator[tuple[bytes, bool]]:
    known: dict[tuple[int, bytes], bytes] = {}
    for data, long in sealed:
        pan, short = frames.pan_of(data) or 0, frames.addresses_of(data)[1]
        if len(short) == 2 and long and known.get((pan, short)) != long:
            known[pan, short] = long
            response = _ASSOCIATION_RESPONSE.pack(0xCC43, 0, pan, long, bytes(8), 2, short, 0)
            yield response + frames.checksum(response), False
        yield data, True


def _decoded(fields: dict[str, str]) -> Decoded:
    """A field has a value for each header. An ICMP error's own come before those that it quotes."""
    first = {name: values.partition(",")[0] for name, values in fields.items()}
    header = None
    if first["source"]:
        header = _whole_header(first, fields["route"].rpartition(",")[2])
    elif first["first_source"]:
        header = _first_header(first, bytes.fromhex(fields["start"].rpartition(",")[2]))
    is_unreadable = first["secured"] in ("1", "True") and not (header or first["tag"])
    mesh = first["mesh_origin"], _number(first["mesh_to"])
    return Decoded(
        header, bool(first["source"]), first["tag"], first["offset"], *mesh, is_unreadable
    )


def _whole_header(first: dict[str, str], route_end: str) -> Header:
    destination = route_end if _number(first["hops_left"]) and route_end else first["destination"]
    icmp_type, port = _number(first["icmp_type"]), _number(first["port"])
    checksum = first["icmpv6_checksum"] or first["udp_checksum"] or first["tcp_checksum"]
    is_query = port == _TMF_PORT and destination.startswith("ff") and first["payload"]
    return Header(
        # With an empty datagram, a Thread child tells its former parent that it has left.
        "empty" if first["bytes"] == "0" else _kind(destination, icmp_type, port),
        _identifier(first["source"]),
        _identifier(destination),
        _number(checksum),
        _number(first["bytes"]) or 0,
        icmp_type == _RPL and first["icmp_code"] == _DAO and first["path_lifetime"] != "0",
        int(first["payload"][-16:], 16) if is_query else None,
    )


def _first_header(first: dict[str, str], start: bytes) -> Header:
    """`start` is the beginning of the datagram, which tshark has decompressed."""
    protocol, place = int.from_bytes(start[6:7]), _IPV6_HEADER_BYTES
    while protocol in _EXTENSION_HEADERS and place < len(start) - 1:
        protocol, place = start[place], place + 8 * (start[place + 1] + 1)

    def word_at(offset: int) -> int:
        return int.from_bytes(start[place + offset : place + offset + 2])

    destination = first["first_destination"]
    icmp_type = word_at(0) >> 8 if protocol == _ICMP else None
    return Header(
        _kind(destination, icmp_type, word_at(2) if protocol == _UDP else None),
        _identifier(first["first_source"]),
        _identifier(destination),
        word_at(_CHECKSUM_AT[protocol]) if protocol in _CHECKSUM_AT else None,
        max((_number(first["whole_bytes"]) or 0) - _IPV6_HEADER_BYTES, 0),
    )


def _kind(destination: str, icmp_type: int | None, port: int | None) -> str:
    if icmp_type is not None and icmp_type not in _ECHOES:
        return (
            "RPL" if icmp_type == _RPL else "ND" if icmp_type in _NEIGHBOUR_DISCOVERY else "ICMPv6"
        )
    return _CONTROL_PORTS.get(port or 0) or ("multicast" if destination.startswith("ff") else DATA)


def _number(text: str) -> int | None:
    return int(text, 0) if text else None


@lru_cache(maxsize=4096)
def _identifier(address: str) -> int:
    return int(ipaddress.IPv6Address(address or "::")) % 2**64


def identifier_of(mac_address: bytes) -> int:
    """The interface identifier that RFC 6282 derives from a short or a long address."""
    number = int.from_bytes(mac_address, "little")
    return number ^ 1 << 57 if len(mac_address) == 8 else 0xFFFE << 24 | number
