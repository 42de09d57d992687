"""Learn from ACKs which of eight repeating slots work, and use more of them as the queue grows."""

from node_agent import Policy, Radio

SLOTS = 8


class Learning(Policy):
    def setup(self, radio: Radio) -> None:
        self.success = [0.6 + radio.random() / 100 for _ in range(SLOTS)]

    async def control_slot(self, radio: Radio) -> None:
        success, last = self.success, (radio.slot - 1) % SLOTS
        if radio.active:
            success[last] += 0.05 * (radio.acked - success[last])
        else:  # the estimate for an unused slot drifts back, so that the slot gets another try
            success[last] += 0.002 * (0.6 - success[last])
        own = success[radio.slot % SLOTS]
        better = sum(other > own for other in success)
        radio.decide(radio.queue > 0 and better < 1 + radio.queue / 10 and own > max(success) / 3)
