import subprocess
from collections import Counter
from pathlib import Path

from tests.support.brokers import tool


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
