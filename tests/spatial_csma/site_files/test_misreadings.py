"""A run that version 0.1.0 stored keeps that version's reading of its files."""

import json
from pathlib import Path

import pytest

from air_interface.errors import InputError
from spatial_csma import load_result, load_scenario, run
from tests.spatial_csma.site_files.test_workbook import workbook
from tests.support.sites import levels_dbm, written

LINKS = "tx,rx,channel\na,b,12\n"


def stored(version, stem, data, layout=LINKS):
    """As much of a run's folder as its scenario needs."""
    folder = Path(version)
    folder.mkdir()
    (folder / f"{stem}.dat").write_bytes(data if isinstance(data, bytes) else data.encode())
    written(folder / "layout.csv", layout)
    written(folder / "summary.json", json.dumps({"version": version}))
    table = "channel" if stem == "measurements" else "layout"
    text = f"slots = 5\nlayout.file = 'layout.csv'\n{table}.{stem} = '{stem}.dat'\n"
    return written(folder / "scenario.toml", text)


@pytest.mark.parametrize(
    "data",
    [
        "PDR (%)\ntx\\rx,a,b\na,,70\nb,80,\n",
        "Distance (m)\ntx\\rx,a,b\na,,70\nb,80,\n",
        "src,dst,loss (%)\na,b,70\n",
        "src,dst,rssi\na,b,-70\n#REF!,b,-50\n",
        workbook([["src", "dst", "rssi"], ["a", "b", -70], ["a", "b", "=C2+20"]]),
    ],
)
def test_a_file_that_is_now_refused_still_loads(data):
    scenario = load_scenario(stored("0.1.0", "measurements", data))
    assert levels_dbm(scenario.world.site).item() == pytest.approx(-70)
    assert "is read as version 0.1.0 read it" in "".join(scenario.notes)
    with pytest.raises(InputError):
        load_scenario(stored("0.3.0", "measurements", data))


@pytest.mark.parametrize(("version", "level"), [("0.1.0", -70), ("0.3.0", -80)])
def test_the_reading_lasts_in_the_folder_of_a_replay(version, level):
    data = "src,dst,channel,rssi\na,b,,-60\na,b,12,-80\n"
    run(stored(version, "measurements", data), runtime="inproc", out="again")
    assert levels_dbm(load_result("again").scenario.world.site).item() == pytest.approx(level)


@pytest.mark.parametrize(("version", "start"), [("0.1.0", [9, 9, 0]), ("0.3.0", [1, 2, 3])])
def test_a_motes_start(version, start):
    file = stored(version, "mobility", "0 4 9 9\n0 5 8 8\n", "id,x,y,z\n0,1,2,3\n")
    assert load_scenario(file).world.site.positions.tolist() == [start]
