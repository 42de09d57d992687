"""Carrier sensing with binary exponential back-off: the rule of 802.11's DCF, in Bianchi's model.

A counter runs down through idle mini-slots. The link that reaches zero first takes the data slot,
and the others freeze until the next slot. Links that reach zero together collide.
"""

from node_agent import Policy, Radio


class Backoff(Policy):
    mini_slots = 32  # a longer back-off continues in the next slot

    def setup(self, radio: Radio) -> None:
        self.cw_min = self.settings.get("cw_min", 32)  # W in Bianchi's model
        self.doublings = self.settings.get("doublings", 5)  # m in Bianchi's model
        if self.cw_min < 1 or self.doublings < 0:
            raise ValueError("mac.params needs a cw_min of 1 or more, and doublings of 0 or more")
        self.stage = 0
        self.counter: int | None = None

    async def control_slot(self, radio: Radio) -> None:
        if radio.active:  # the link sent in the last slot, so a missing ACK means a collision
            self.stage = 0 if radio.acked else min(self.stage + 1, self.doublings)
            self.counter = None
        radio.decide(False)
        if radio.queue == 0:
            return
        if self.counter is None:
            self.counter = int(radio.random() * self.cw_min * 2**self.stage)

        busy = await radio.listen(until=min(self.counter, self.mini_slots))
        if busy:
            self.counter -= min(busy) + 1  # a whole transmission counts as one step
        elif self.counter >= self.mini_slots:
            self.counter -= self.mini_slots
        else:
            radio.send("PREAMBLE", at=self.counter)
            radio.decide(True)
