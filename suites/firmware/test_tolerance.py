"""`conform --tolerance`, against ports of Spatial CSMA with coarser numbers, and wrong ones."""

import sys
from pathlib import Path

import pytest

from spatial_csma.conformance.suite import run_checks
from spatial_csma.slotted.conformance.checklist import checklist_for
from tests.support.c_macs import IN_C
from tests.support.simulation import scenario_of

SINGLE = "#define log logf\n#define exp expf\n"
FIXED = "#define log(x) (rint(1024 * log(x)) / 1024)\n#define exp(x) (rint(128 * exp(x)) / 128)\n"
AGENT = """
import sys
from node_agent import __main__, catalogue
catalogue.Catalogue.start = lambda self, welcome: self.external["port.c"](welcome)
sys.exit(__main__.main(["--policy=port.c"]))
"""


def verdicts(numbers, tolerance, edit=("", "")):
    head = f'#include <math.h>\n#undef MAC_NAME\n#define MAC_NAME "spatial-csma"\n{numbers}'
    Path("port.c").write_text(head + Path(IN_C["spatial-csma"]).read_text().replace(*edit))
    checklist = checklist_for(scenario_of(slots=1500))
    checks = {name: check for name, check in checklist.checks.items() if "agreement" in name}
    command = [sys.executable, "-c", AGENT]
    return list(run_checks(checklist._replace(checks=checks), command, 30, tolerance))


def test_single_precision_needs_a_tolerance():
    assert "the answer differs at `answers" in verdicts(SINGLE, 1e-9)[0].details[0]
    assert all(verdict.passed for verdict in verdicts(SINGLE, 1e-5))


def test_fixed_point_passes_although_close_calls_go_the_other_way():
    found = verdicts(FIXED, 6e-3)
    assert all(verdict.passed for verdict in found), found
    assert any("close call" in line for verdict in found for line in verdict.details)


@pytest.mark.parametrize(
    "edit",
    [
        ("weight - harm", "weight + harm"),
        ("radio_random(radio) < p", "radio_random(radio) < p + 0.05"),
    ],
)
def test_a_wrong_rule_is_no_close_call(edit):
    assert "the answer differs at `active`" in verdicts(FIXED, 6e-3, edit)[0].details[0]
