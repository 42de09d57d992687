"""What a scenario and `new` do with C files, short of compiling them."""

from pathlib import Path

import pytest

from node_agent.compose import allowed_policies
from spatial_csma import InputError, load_scenario, run
from spatial_csma.cli import main
from spatial_csma.running import summarise
from tests.support.c_macs import c_file
from tests.support.simulation import TRIANGLE, scenario_of


def test_new_writes_a_python_mac_that_delivers_and_never_overwrites(capsys):
    assert main(["new", "my mac.py"]) == 0
    assert "--set 'mac.policy=my mac.py:MyPolicy'" in capsys.readouterr().out
    summary = summarise(scenario_of(TRIANGLE, slots=300, mac__policy="my mac.py:MyPolicy"))
    assert summary["delivered"] > 0.9 * summary["arrived"]
    Path("my mac.py").write_text("mine")
    assert main(["new", "my mac.py"]) == 2
    assert Path("my mac.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "cause"), [("mac.cpp", "ends in .py or .c"), ("no/mac.c", "No such")]
)
def test_new_says_why_it_cannot(name, cause, capsys):
    assert main(["new", name]) == 2
    assert cause in capsys.readouterr().err


def test_a_c_file_keeps_its_case_and_is_found_beside_the_scenario():
    Path("site").mkdir()
    c_file("", name="site/MyMac.c")
    Path("site/a.toml").write_text('[mac]\npolicy = "MyMac.c"\n')
    assert load_scenario("site/a.toml").world.macs[0]["policy"] == "MyMac.c"
    with pytest.raises(InputError, match=r"cannot read the policy file .*/MyMac\.c"):
        scenario_of(mac__policy="MyMac.c")


def test_a_devices_policy_may_still_be_any_name():
    scenario = scenario_of(agent=[{"links": [0], "device": True, "policy": "Absent.c"}])
    assert (scenario.policy_files, scenario.world.macs[0]["policy"]) == ((), "absent.c")


@pytest.mark.parametrize("chosen", [None, "absent-cc -O1"])
def test_a_missing_compiler_is_one_line_and_leaves_nothing(chosen, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CC", chosen or "")
    wanted = "absent-cc" if chosen else "cc"
    with pytest.raises(InputError, match=f"^mine.c needs the C compiler '{wanted}'.* set CC$"):
        run(scenario_of(mac__policy=c_file("")), runtime="inproc", out="out")
    assert not Path("out").exists()


def test_compose_allows_c_files():
    variables = {"POLICY": "greedy", "ALLOW": "a.c , b.py:B"}
    assert allowed_policies(variables) == ["a.c", "b.py:B"]
