import subprocess
from collections import Counter
from pathlib import Path

import pytest

from spatial_csma import slotted
from tests.support.brokers import tool
from tests.support.simulation import records_of, scenario_of

DISSECTOR = Path(slotted.__file__).with_name("spatial_csma.lua")
RELEASED = Path(__file__).with_name("released_capture")


def test_tshark_reads_every_frame_in_simulated_time(cli):
    Path("site.csv").write_text("id,x,y\nTür 1,0,0\nb,3,0\nc,6,0\n", encoding="utf-8")
    arguments = ["--set=layout.file=site.csv", "--set=timing.slot_ms=10", "--slots=200"]
    summary = cli.json("run", *arguments, "--pcap", "--out=run")
    names = [
        "frame.time_epoch",
        *(f"csma.{n}" for n in ("slot", "link", "kind", "role", "value")),
        "_ws.expert",
    ]
    command = [
        tool("tshark"),
        "-n",
        "-X",
        "lua_script:run/spatial_csma.lua",
        "-r",
        "run/air.pcapng",
    ]
    output = subprocess.check_output([*command, "-Tfields", *(f"-e{name}" for name in names)])
    rows = [line.split("\t") for line in output.decode().splitlines()]
    times, slots, links, kinds, roles, values, complaints = zip(*rows, strict=True)

    control = summary["control"]
    assert not any(complaints)
    assert set(links) == {"Tür 1", "b", "c"}
    assert [roles.count(role) for role in "1234"] == [
        control["questions"],
        control["replies"],
        summary["sent"],
        summary["acked"],
    ]
    assert (
        Counter(k for k, role in zip(kinds, roles, strict=True) if role == "0")
        == control["broadcasts"]
    )
    assert sum(value.count(",") == 1 for value in values) == control["replies"] > 0
    assert list(times) == sorted(times, key=float)
    assert [int(float(time) * 100 + 1e-6) for time in times] == list(map(int, slots))


def dissected(capture, *names):
    """A row for each frame, by the dissector that a run writes today."""
    fields = [f"-e{name if name.startswith('_') else f'csma.{name}'}" for name in names]
    command = [tool("tshark"), "-n", "-X", f"lua_script:{DISSECTOR}", "-r", capture, "-Tfields"]
    output = subprocess.check_output([*command, *fields, "-e_ws.expert"]).decode()
    rows = [line.split("\t") for line in output.splitlines()]
    assert not any(row.pop() for row in rows)
    return rows


def test_tshark_reads_bytes_ends_and_the_powers_of_acks(cli):
    keys = {"mac.policy": "sensing", "channel.control": "faded", "channel.knowledge": "none"}
    cli.json(
        "run",
        *(f"--set={k}={v}" for k, v in keys.items()),
        "--runtime=inproc",
        "--slots=30",
        "--pcap",
        "--out=run",
    )
    records = records_of(scenario_of(slots=30, **keys))
    names = ("kind", "end", "data", "power_dbm", "_ws.col.Destination", "_ws.col.Info")
    rows = dissected("run/air.pcapng", *names)

    claims = [row for row in rows if row[0] == "CLAIM"]
    frames = [frame for record in records for frame in record.frames]
    assert [row[1:5] for row in claims] == [[f.end, f.data.hex(), "", "anyone"] for f in frames]
    assert {frame.end for frame in frames} == {"transmitter", "receiver"}
    for (*_, info), frame in zip(claims, frames, strict=True):
        assert f"[{frame.data.hex(' ')}]" in info
        assert ("from the receiver" in info) == (frame.end == "receiver")
    powers = [record.ack_powers[link] for record in records for link in record.acked]
    assert powers
    assert [float(row[3]) for row in rows if row[0] == "ACK"] == pytest.approx(powers)


def test_a_released_capture_reads_as_it_did():
    """Both files are the release's: a short capture, and what its dissector made of it."""
    names = ("slot", "mini_slot", "link", "role", "kind", "to", "value")
    columns = (f"_ws.col.{name}" for name in ("Source", "Destination", "Info"))
    rows = dissected(RELEASED.with_suffix(".pcapng"), *names, *columns, "data", "power_dbm")
    before = RELEASED.with_suffix(".tsv").read_text().splitlines()
    assert rows == [[*line.split("\t"), "", ""] for line in before]
