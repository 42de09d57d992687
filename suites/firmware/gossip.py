"""A policy whose plans show all that its radio measured. The foreign agent has its twin."""

from node_agent import Policy


class Gossip(Policy):
    mini_slots = 8
    measures_power = True

    async def control_slot(self, radio):
        hearing = (await radio.listen(until=7)).values()
        values = [radio.ack_power_dbm or 0, radio.tx_power_dbm, radio.noise_dbm or 0]
        data, end = b"hi", "transmitter"
        for heard in hearing:
            values.append(heard.power_dbm)
            if heard.outcome == "frame":
                data, end = heard.data[:4], heard.end
        if radio.queue:
            radio.decide(radio.active or radio.random() < 0.5)
        if radio.queue == 1:
            radio.sleep(until=radio.slot + 5, or_arrival=radio.random() < 0.5)
        radio.send("NEWS", values, at=7, data=data, end=end)
