from types import SimpleNamespace

import pytest

from channel_emulator.lockstep import pacer


async def test_slots_do_not_drift_however_late_each_wake_up_is(monkeypatch):
    clock = SimpleNamespace(now=50.0)

    async def oversleep(seconds):
        clock.now += seconds + 0.003

    monkeypatch.setattr(pacer, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(pacer, "asyncio", SimpleNamespace(sleep=oversleep))
    paced = pacer.Pacer(slot_ms=30)
    for slot in range(1001):
        await paced.begin_slot(slot)
        clock.now += 0.2 if slot == 500 else 0.0
    assert clock.now == pytest.approx(50 + 30 + 0.003)

    assert paced.begin_round([0, 1]) == pytest.approx(0.018)
    clock.now += 0.010
    paced.answered(0, late=False)
    clock.now += 0.030
    paced.answered(1, late=True)
    report = paced.report()
    assert (report["response_ms"]["p50"], report["lateness_ms"]["max"]) == (10, 22)
    assert (report["start_lag_ms"]["p50"], report["start_lag_ms"]["max"]) == (3, 180)
