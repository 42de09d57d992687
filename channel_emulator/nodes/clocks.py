"""A node's clock, in whole microseconds, so that no rounding can differ between machines."""

_BILLION = 10**9


class Clock:
    __slots__ = ("_reading", "_since", "drift_ppb")

    def __init__(self, now: int, reading: int, drift_ppb: int) -> None:
        self._since, self._reading, self.drift_ppb = now, reading, drift_ppb

    def read(self, time: int) -> int:
        elapsed = time - self._since
        return self._reading + elapsed + elapsed * self.drift_ppb // _BILLION

    def time_of(self, reading: int) -> int:
        """The first true time at which it shows this or more."""
        return self._since - (self._reading - reading) * _BILLION // (_BILLION + self.drift_ppb)

    def true_us(self, shown_us: int) -> int:
        """How long a time lasts that it measures as so long."""
        rate = _BILLION + self.drift_ppb
        return (shown_us * _BILLION + rate // 2) // rate

    def adjust(self, now: int, drift_ppb: int, jump_us: int) -> None:
        self._reading = max(self.read(now) + jump_us, 0)
        self._since, self.drift_ppb = now, drift_ppb
