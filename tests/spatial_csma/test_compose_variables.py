from pathlib import Path

import pytest

from spatial_csma import InputError
from spatial_csma.cli import main
from spatial_csma.compose import emulator_arguments


def command(**variables):
    """As the Compose file passes them on."""
    count = variables.get("NODES") or variables.get("LINKS", "15")
    return " ".join(emulator_arguments({"NODES": ""} | variables | {"LINKS": count})[1:])


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, "paper"),
        ({"LINKS": "3"}, "paper --set=layout.links=3"),
        ({"NODES": "15"}, "paper --set=nodes={} --set=nodes.count=15"),
        ({"NODES": "3", "SCENARIO": "any.toml"}, "any.toml --set=nodes.count=3"),
        ({"LINKS": "2", "SCENARIO": "two.toml"}, "two.toml"),
        (
            {"NODES": "2", "LAYOUT": "two.csv", "ROUTING": "static"},
            "paper --set=nodes={} --set=nodes.file=two.csv --set=routing.policy=static",
        ),
    ],
)
def test_the_variables_become_a_command(variables, expected):
    Path("any.toml").write_text("[nodes]\n")
    Path("two.toml").write_text("[nodes]\ncount = 2\n")
    Path("two.csv").write_text("id,x,y\na,0,0\nb,5,0\n")
    assert command(**variables) == expected


def test_the_remedy_names_the_variable_of_its_air():
    with pytest.raises(InputError, match="has 4 nodes; run it with NODES=4"):
        command(ARGS="--set nodes.count=4")
    with pytest.raises(InputError, match="has 4 links; run it with LINKS=4"):
        command(ARGS="--set layout.links=4")


def test_each_air_refuses_the_other_ones_length(capsys):
    assert main(["emulator", "--set=nodes.count=2", "--slots=5"]) == 2
    assert "use duration_s, or --duration" in capsys.readouterr().err
    assert main(["emulator", "--duration=5"]) == 2
    assert "use slots, or --slots" in capsys.readouterr().err
