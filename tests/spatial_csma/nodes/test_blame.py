from tests.support.nodes import fault, finished, line, network
from tests.support.summaries import figures_of


def overflow_in(**keys):
    net = finished(line(2), duration_s=2, traffic__buffer=4, **keys)
    net.close()
    net._recorder.conclude()
    (warning,) = [each for each in net.summary()["warnings"] if each["kind"] == "growing-queue"]
    return warning["message"]


def test_an_overflow_is_blamed_on_a_fault_only_if_that_came_first():
    faults = [fault("freeze", [1], at_s=1, until_s=1.5)]
    assert "none before fault[1] (freeze)" in overflow_in(traffic__interval_s=0.05, fault=faults)
    assert "more came than" in overflow_in(traffic__interval_s=0.001, fault=faults)


def test_a_fault_that_has_not_begun_overlaps_nothing():
    faults = [fault("crash", [1], at_s=1, until_s=2), fault("crash", [0], at_s=3, until_s=4)]
    net = network(line(2), fault=faults)
    net.run(2.5)
    assert net.summary()["faults"][0]["overlaps"] == []
    net.run(1)
    assert net.summary()["faults"][0]["overlaps"] == [2]


def test_the_last_packets_are_no_dip_but_a_long_stall_is():
    def last_ratios(at_s):
        keys = {"duration_s": 10, "traffic__interval_s": 0.02, "traffic__buffer": 1000}
        summary = figures_of(finished(line(2), fault=[fault("freeze", [1], at_s=at_s)], **keys))
        assert summary.queued
        return {each for each in summary.series()["delivery_ratio"][-10:] if each is not None}

    assert last_ratios(9.7) == {1}
    assert last_ratios(5) == {0}
