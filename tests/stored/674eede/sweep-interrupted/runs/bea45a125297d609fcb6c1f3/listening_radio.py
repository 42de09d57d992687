"""A user's policy whose decisions depend on all that the second release added to the radio."""

from whole_radio import WholeRadio

from node_agent import Radio


class ListeningRadio(WholeRadio):
    measures_power = tracks_age = True

    def setup(self, radio: Radio) -> None:
        self.seen = 0
        self.see(radio.tx_power_dbm, radio.noise_dbm, radio.busy_dbm, radio.channel.sir_threshold)
        self.see(*self.settings.get("listed", ()))

    def neighbours_changed(self, radio: Radio) -> None:
        self.see(*radio.neighbours)

    async def control_slot(self, radio: Radio) -> None:
        self.see(radio.slot, radio.queue, radio.age, radio.ack_power_dbm)
        if (radio.age or 0) > 6:
            radio.drop()
        end = ("transmitter", "receiver")[radio.slot % 2]
        radio.send("HI", data=self.seen.to_bytes(4), end=end, at=int(radio.random() * 6))
        for heard in (await radio.listen(until=6)).values():
            self.hear(heard)
            self.see(heard.data, heard.end, heard.power_dbm)
        radio.note(seen=self.seen % 100)
        radio.decide(self.seen % 100 < 40)
        match self.seen % 11:
            case 0:
                radio.sleep()
            case 1 | 2:
                radio.sleep(until=radio.slot + 4, or_arrival=self.seen % 11 == 1)
            case 3:
                radio.sleep_while_empty()
