"""Closed forms, and ns-3 3.37's figures for a star. suites/reference runs ns-3 itself."""

import math

import pytest

from tests.support.nodes import finished, line, star


@pytest.mark.parametrize(("payload_bytes", "spacing_us"), [(100, 640), (8, 640)])
def test_a_lone_saturated_sender(payload_bytes, spacing_us):
    keys = {"traffic__model": "saturated", "radio__payload_bytes": payload_bytes}
    summary = finished(star(1), duration_s=10, **keys).summary()
    backoff_us, frame_us, ack_us = 3.5 * 320, 32 * (payload_bytes + 17), 192 + 352
    cycle_us = backoff_us + 128 + 192 + frame_us + ack_us + spacing_us
    assert summary["delivered"] == pytest.approx(10e6 / cycle_us, rel=0.01)


@pytest.mark.parametrize("load", [0.25, 0.5, 1.0])
def test_pure_aloha(load):
    """On a preset with a threshold, where any overlap of equal frames is fatal to both."""
    sensors, frame_s = 100, 106e-6
    keys = {"radio__preset": "802.11a", "radio__payload_bytes": 50, "mac__policy": "aloha"}
    keys |= {"traffic__interval_s": sensors * frame_s / load, "duration_s": 4000 * frame_s / load}
    summary = finished(star(sensors, hidden=True), **keys).summary()
    assert summary["delivery_ratio"] == pytest.approx(math.exp(-2 * load * 0.99), abs=0.025)
    assert set(summary["dropped"]) == {"collision"}


@pytest.mark.parametrize(
    ("sensors", "rate", "hidden", "delivered", "delay_ms"),
    [(1, 5, False, 1, 3.64), (20, 10, False, 0.9288, 9.42), (20, 5, True, 0.9472, 5.49)],
)
def test_a_star_against_ns3(sensors, rate, hidden, delivered, delay_ms):
    keys = {"radio__payload_bytes": 50, "traffic__interval_s": 1 / rate, "traffic__buffer": 10**6}
    summary = finished(star(sensors, hidden), duration_s=60, **keys).summary()
    assert summary["delivery_ratio"] == pytest.approx(delivered, abs=0.04 if hidden else 0.01)
    assert summary["delay_ms"]["mean"] == pytest.approx(delay_ms, rel=0.1)
    assert summary["exchanges"] <= 5 * summary["generated"]


def test_packets_travel_a_line_hop_by_hop():
    summary = finished(line(5), routing__policy="static", duration_s=200).summary()
    assert [row["mean_hops"] for row in summary["per_node"]] == [None, 1, 2, 3, 4]
    assert summary["delivery_ratio"] == 1
    assert summary["routes_told"] == "the best paths of the site"
