"""A MAC to start from: back off, and send unless a neighbour has claimed the slot first."""

from node_agent import Policy, Radio


class MyPolicy(Policy):
    def setup(self, radio: Radio) -> None:
        self.mini_slots = self.settings.get("backoffs", 8)  # mac.params.backoffs

    async def control_slot(self, radio: Radio) -> None:
        radio.decide(False)
        if radio.queue == 0:
            radio.sleep()  # until a packet comes
            return
        backoff = int(radio.random() * self.mini_slots)
        radio.send("CLAIM", at=backoff, if_idle=True)
        heard = await radio.listen(until=backoff + 1)
        radio.decide(heard[backoff].outcome == "sent")
