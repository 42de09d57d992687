"""A node's clock, in whole microseconds, so that no rounding can differ between machines."""

_BILLION = 10**9


class Clock:
    __slots__ = ("_rate", "_reading", "_since")

    def __init__(self, now: int, reading: int, drift_ppb: int) -> None:
        self._since, self._reading, self._rate = now, reading, _BILLION + drift_ppb

    def read(self, time: int) -> int:
        return self._reading + (time - self._since) * self._rate // _BILLION

    def time_of(self, reading: int) -> int:
        """The first true time at which it shows this or more."""
        return self._since - (self._reading - reading) * _BILLION // self._rate

    @property
    def drift_ppb(self) -> int:
        return self._rate - _BILLION

    def adjust(self, now: int, drift_ppb: int, jump_us: int) -> None:
        self._reading = max(self.read(now) + jump_us, 0)
        self._since, self._rate = now, _BILLION + drift_ppb
