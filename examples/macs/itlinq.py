"""ITLinQ, of Naderializadeh and Avestimehr, from measured powers alone.

Links take turns in a random order. A link joins the schedule if, for each link that has already
joined, INR <= M SNR^eta holds for the interference that it would both suffer and cause. It then
sends a pilot from each of its ends, from which later links measure those two INRs.
"""

from node_agent import Policy, Radio


class ITLinQ(Policy):
    measures_power = True

    def setup(self, radio: Radio) -> None:
        self.m = 10 ** (self.settings.get("m_db", 25) / 10)
        self.eta = self.settings.get("eta", 0.5)
        self.turns = self.settings.get("turns", 8)
        self.mini_slots = 2 * self.turns
        if radio.link >= self.turns:
            raise ValueError("each link needs a turn: set mac.params.turns to the number of links")
        if radio.noise_dbm is None:
            raise ValueError("ITLinQ measures against the noise: set channel.snr_db or [radio]")
        self.noise_dbm = radio.noise_dbm
        self.snr, self.acks = 1.0, 0  # assume a low SNR until the first ACK measures it

    async def control_slot(self, radio: Radio) -> None:
        if radio.ack_power_dbm is not None:
            self.acks += 1
            self.snr += (self.over_noise(radio.ack_power_dbm) - self.snr) / self.acks
        radio.decide(False)
        if radio.queue == 0:
            return
        turn = sorted(range(self.turns), key=radio.shared_random).index(radio.link)
        pilots = (await radio.listen(until=2 * turn)).values()
        inrs = [self.over_noise(one.power_dbm) for one in pilots if one.power_dbm is not None]
        if all(inr <= self.m * self.snr**self.eta for inr in inrs):
            radio.send("PILOT", at=2 * turn, end="transmitter")
            radio.send("PILOT", at=2 * turn + 1, end="receiver")
            radio.decide(True)

    def over_noise(self, power_dbm: float) -> float:
        return 10 ** ((power_dbm - self.noise_dbm) / 10)
