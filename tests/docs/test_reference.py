import pytest

import spatial_csma
from channel_emulator.settings import Table
from spatial_csma.experiments.air import NOTE
from spatial_csma.slotted.air import SlottedAir
from spatial_csma.slotted.scenario.schema import LinkSettings
from tests.support.reference_page import PAGE, page


class Bulb(Table):
    watts: float = 7.5
    """What it draws (docs/air.md#energy)."""


class LampSettings(LinkSettings):
    bulb: Bulb = Bulb()


class BareSettings(LinkSettings):
    lumens: int = 1


class Lamps(SlottedAir):
    name, settings = "lamps", LampSettings


class Bare(SlottedAir):
    settings = BareSettings


def test_the_reference_is_current():
    assert PAGE.read_text() == page(), "run `make docs`"


def test_a_second_air_appears_by_itself():
    lamps = page([SlottedAir(), Lamps()]).partition("## Scenarios of lamps")[2]
    assert "| `watts` | 7.5 |  | What it draws ([air.md](air.md#energy)). |" in lamps
    assert "## Faults of lamps" in lamps


def test_a_key_with_no_description_is_refused():
    with pytest.raises(LookupError, match=r"BareSettings\.lumens"):
        page([Bare()])


def test_the_glossary_has_just_what_results_hold(tmp_path):
    keys = {"slots": 30, "warm_up": 5, "record_signal": True, "radio.preset": "802.15.4"}
    keys |= {"traffic.model": "saturated", "layout.links": 2, "fault": [{"kind": "surge"}]}
    scenario = spatial_csma.load_scenario("paper", keys | {"record_notes": True})
    result = spatial_csma.run(scenario, runtime="inproc", out=tmp_path / "run", baseline=True)
    point = SlottedAir().experiments.outcome(result.summary)
    columns = {key for key in point if not key.startswith(NOTE)} - {"timeline", "per_link"}
    of_other_runtimes = {"transport", "realtime", "firmware"}
    assert {
        title: {name for names in meanings for name in names.split()}
        for title, meanings in SlottedAir().glossary.items()
    } == {
        "The summary": set(result.summary) | of_other_runtimes,
        "Its `airtime`": set(result.summary["airtime"]),
        "Its `energy`": set(result.summary["energy"]),
        "The trace": set(result.trace().column_names),
        "The notes": set(result.notes().column_names),
        "A sweep's points": columns,
    }
