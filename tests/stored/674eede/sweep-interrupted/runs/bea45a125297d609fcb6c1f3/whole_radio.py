"""A user's policy whose decisions depend on everything that the released radio offers."""

import zlib

from node_agent import Heard, Policy, Question, Radio


class WholeRadio(Policy):
    mini_slots = 6

    def setup(self, radio: Radio) -> None:
        self.seen = 0
        channel = radio.channel
        self.see(radio.link, radio.name, radio.links)
        self.see(channel.link_distance, channel.path_loss_exponent, channel.sir_threshold)
        self.see(channel.close_in_radius, channel.steepness, channel.clear_success)
        self.see(*(self.settings[key] for key in ("updates", "weight", "window", "access")))

    def see(self, *values: object) -> None:
        """Rounded, because maths libraries may differ in the last bit."""
        words = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
        self.seen = zlib.crc32(" ".join(words).encode(), self.seen)

    def hear(self, heard: Heard) -> None:
        self.see(heard.mini_slot, heard.outcome, heard.sender, heard.kind, *heard.values)

    async def control_slot(self, radio: Radio) -> None:
        self.see(radio.slot, radio.queue, radio.acked, radio.active, *radio.active_neighbours)
        self.see(radio.shared_random(), radio.shared_random(index=3))
        for link, neighbour in radio.neighbours.items():
            self.see(link, neighbour.distance, radio.success_factor(link), *neighbour.neighbours)
        radio.send("HELLO", [radio.queue, 0.5], at=int(radio.random() * 4), if_idle=radio.acked)
        hearing = await radio.listen(until=4)
        for mini_slot in range(radio.mini_slot):
            self.hear(hearing[mini_slot])
        for link, values in (await radio.ask(radio.neighbours, "QUEUE", [radio.link])).items():
            self.see(link, *values)
        radio.note(seen=self.seen)
        radio.decide(self.seen % 100 < self.settings.get("percent", 40))
        if radio.random() < 0.4:
            radio.send("BYE", at=5)
        event = ("frame", "collision", "busy")[radio.slot % 3]
        self.hear(await radio.wait_for(event, start=4, until=6))

    def answer(self, radio: Radio, question: Question) -> list[float] | None:
        self.see(question.asker, question.kind, *question.values)
        return [radio.queue, radio.slot] if radio.queue else None
