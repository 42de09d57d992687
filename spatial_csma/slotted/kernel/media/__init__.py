"""Who hears which control frame, one medium to a file, as in `channel_emulator.slotted.media`.

Each has `prepare`, which fills in the air's pairs, and two compiled entries: `carry` takes the
first of a mini-slot's frames, and `passes` says whether a radio's question or reply reaches a link.
"""
