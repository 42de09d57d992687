"""Which stack is on mains, and from when a stack's draw counts for its battery."""

import pytest

from tests.support.nodes import fault, finished, star
from tests.support.stacks import build_rfsim_node, typed


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build_rfsim_node(tmp_path_factory.mktemp("built") / "ot-cli-ftd")


@pytest.mark.parametrize(
    ("joins_s", "keys", "on_mains", "since_s"),
    [
        (7, {}, "2", 8),
        (31, {}, "2", 20),
        (7, {"warm_up_s": 1, "nodes__sink": "0"}, "0", 1),
    ],
)
def test_the_root_is_on_mains_and_joining_is_left_out(program, joins_s, keys, on_mains, since_s):
    """The nodes 0 and 1 report to node 2, whose own number is 3."""
    lines = [typed(str(n), s + 0.1 + n / 10, "send 3 udp") for s in range(40) for n in (0, 1)]
    late = [fault("crash", ["1"], until_s=joins_s)]
    net = finished(
        star(2), nodes__firmware=program, duration_s=40, serial=lines, fault=late, **keys
    )
    summary = net.summary()
    assert [node["id"] for node in summary["per_node"] if not node["battery_days"]] == [on_mains]
    assert summary["first_empty"]["since_s"] == since_s
    assert summary["first_empty"]["days"] == pytest.approx(6000 / 62 / 24, 0.01)
