"""The data slot: who sends, who is received, and whose ACK comes back."""

from channel_emulator.slotted.data_channel import DataChannel, Levels
from channel_emulator.slotted.faults.schedule import InForce
from channel_emulator.slotted.ledger import Ledger
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.world import LinkWorld


class DataSlot:
    def __init__(self, world: LinkWorld, ledger: Ledger) -> None:
        self.channel = DataChannel(world)
        self._shares_nodes = bool(world.site.shared)
        self._ledger = ledger

    def run(
        self,
        record: SlotRecord,
        senders: list[int],
        faults: InForce,
        measures_power: bool,
        record_signal: bool,
    ) -> None:
        record.sent = senders
        queues, carriers = self._ledger.queues, set[int]()
        if faults:
            carriers = {i for i in faults.carriers() if not record.state_of(i).has_no_agent}
            record.sent = sorted({*senders, *carriers})
        if self._shares_nodes:
            urgency = [2 if link in carriers else min(queues[link], 1) for link in record.sent]
            record.sent = self.channel.one_frame_each(record.slot, record.sent, urgency)
            record.crowded_out = sorted(set(senders).difference(record.sent))
            senders = sorted(set(senders).intersection(record.sent))
        record.empty_handed = [link for link in senders if not queues[link]]
        if carriers:
            record.empty_handed += set(record.sent) - set(senders)
        levels: Levels | None = {} if record_signal or measures_power else None
        received = self.channel.received(record.slot, record.sent, faults, levels)
        record.levels = levels if record_signal else None
        record.acked = received
        if faults:
            received = sorted(set(received).intersection(senders))  # a bare carrier holds no frame
            record.acked = [link for link in received if not faults.loses_ack(link)]
        if levels and measures_power:  # an ACK comes back the way that its data went
            record.ack_powers = {link: levels[link][0] for link in record.acked}
        self._ledger.deliver(record, received)
