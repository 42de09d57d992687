"""Uses all of Radio, and folds all that it learns into what it does. everything.c is its twin."""

from node_agent import Policy


class Everything(Policy):
    mini_slots = 12
    measures_power = tracks_age = True

    def fold(self, *numbers):
        for number in numbers:
            number = -7.0 if number is None else float(number)
            self.total = (self.total * 0.75 + min(max(number, -1e6), 1e6)) % 1000

    def fold_frame(self, kind, values):
        self.fold(*kind.encode(), len(values), *values)

    def setup(self, radio):
        self.total = 0.0
        self.told = self.settings.get("told", True)
        self.fold(radio.link, *radio.name.encode(), self.settings.get("bias", 0.5))
        self.fold(radio.tx_power_dbm, radio.noise_dbm, radio.busy_dbm, radio.channel.sir_threshold)
        self.fold(*self.settings.get("listed", ()))
        if self.told:
            self.neighbours_changed(radio)

    def neighbours_changed(self, radio):
        nearby = {radio.link, *radio.neighbours}
        for link, near in radio.neighbours.items():
            self.fold(link, len(near.neighbours), *near.neighbours[:3])
            nearby.update(near.neighbours)
        self.fold(radio.links, len(nearby))

    async def control_slot(self, radio):
        self.fold(radio.slot % 100, radio.queue, radio.acked, radio.ack_power_dbm, radio.active)
        self.fold(radio.shared_random(3))
        while (radio.age or 0) > 25:
            radio.drop()
        self.fold(-1 if radio.age is None else radio.age)
        if self.told:
            channel = radio.channel
            self.fold(channel.link_distance, channel.path_loss_exponent, channel.close_in_radius)
            self.fold(channel.steepness, channel.clear_success, *radio.active_neighbours)
            for link, near in radio.neighbours.items():
                self.fold(near.distance, radio.success_factor(link))
        while radio.mini_slot < 9:
            now, choice = radio.mini_slot, int(radio.random() * 8)
            radio.note(total=self.total)
            radio.decide(self.total % 1 < 0.4)
            if choice < 3:
                radio.send(
                    "Größe" if choice else "K",
                    [self.total, choice][:choice],
                    at=now + choice,
                    if_idle=choice == 1,
                    data=bytes([0xC0, 0xDB, int(self.total) % 256][: 3 - choice]),
                    end="receiver" if choice == 2 else "transmitter",
                )
            if choice == 3 and self.told:
                replies = await radio.ask([*radio.neighbours][:2][::-1], "Q", [self.total])
                for link, values in replies.items():
                    self.fold(link, len(values), *values)
                continue
            if choice == 4:
                event = ("frame", "collision", "busy")[radio.slot % 3]
                heard = [await radio.wait_for(event, start=now + 1, until=12)]
            elif choice == 5 and radio.slot % 2:
                radio.sleep_while_empty()
                return
            elif choice == 5:
                until = radio.slot + 3 if radio.slot % 3 else None
                radio.sleep(until=until, or_arrival=radio.slot % 3 == 1)
                return
            else:
                heard = (await radio.listen(until=now + (0 if choice == 6 else 3))).values()
            for one in heard:
                self.fold_heard(one)

    def fold_heard(self, heard):
        outcome = ("idle", "frame", "collision", "sent").index(heard.outcome)
        self.fold(heard.mini_slot, outcome, heard.power_dbm)
        if heard.outcome == "frame":
            self.fold(heard.sender, heard.end == "receiver", *heard.data)
            self.fold_frame(heard.kind, heard.values)

    def answer(self, radio, question):
        self.fold(question.asker)
        self.fold_frame(question.kind, question.values)
        return None if question.asker % 3 == 0 else [self.total] * (question.asker % 3 - 1)
