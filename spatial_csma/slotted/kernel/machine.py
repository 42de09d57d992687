"""The kernel's side in Python: it sets a scenario up, runs it by blocks, and reads the results."""

import ctypes
import importlib
import mmap
from collections import Counter
from typing import Any

import numpy as np

from air_interface.errors import RunError
from air_interface.joining import Failure
from air_interface.slotted.messages import Ready
from air_interface.streams import Stream
from air_interface.wording import quoted
from channel_emulator import draws
from channel_emulator.slotted.airtime import BYTES_PER_VALUE, FrameLimits
from channel_emulator.slotted.control_slot import MAX_ASK_ROUNDS
from channel_emulator.slotted.core import most_mini_slots
from channel_emulator.slotted.knowledge import MessageBuilder
from channel_emulator.slotted.traffic import Traffic
from spatial_csma.slotted.kernel import state
from spatial_csma.slotted.kernel.compiler import address_of
from spatial_csma.slotted.kernel.hearing import row_starts
from spatial_csma.slotted.kernel.loop import run_slots
from spatial_csma.slotted.kernel.plugs import Plug
from spatial_csma.slotted.kernel.state import MOST_NAMES, NAME_BYTES, NONE, NOTES_PER_LINK, Air
from spatial_csma.slotted.kernel.structs import Array, Instance, dtype_of, fields_of, many
from spatial_csma.slotted.results.airtime import ControlCounts
from spatial_csma.slotted.results.blocks import Block
from spatial_csma.slotted.results.tables import NoteRow
from spatial_csma.slotted.scenario.model import LinkScenario

_BLOCK_CELLS = 1 << 16
_TRACE = ("sent", "acked", "updated", "arrivals", "dropped", "queue", "delay", "discarded")
# Room in a slot: two frames for each link and mini-slot, and this much for all links together.
_SPARE_FRAMES, _SPARE_WORDS = 1 << 16, 1 << 23
_WORDS_PER_FRAME = 4
_ELSEWHERE = "; choose another --runtime"
_ERRORS = {
    state.TOO_MANY_FRAMES: f"the kernel has no room for so many frames in one slot{_ELSEWHERE}",
    state.TOO_MANY_NAMES: (
        f"the kernel takes at most {MOST_NAMES} names of frames and notes{_ELSEWHERE}"
    ),
    state.TOO_MANY_ASKS: f"more than {MAX_ASK_ROUNDS} asks followed each other in one slot",
}
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)


def _by_name(names: list[str], counts: Array) -> Counter[str]:
    return +Counter(dict(zip(names, counts.tolist(), strict=False)))


class Output:
    """What the kernel writes, in memory that outlives a process in which a MAC has crashed."""

    def __init__(self, scenario: LinkScenario) -> None:
        world, notes = scenario.world, scenario.settings.record_notes
        self.block_slots = max(1, _BLOCK_CELLS // world.links)
        self._links = world.links
        self._all_unreliable = world.channel.control == "faded"
        self._first_slot = 0
        self.air = Instance(Air, mmap.mmap(-1, dtype_of("Air").itemsize))
        self.air.set(links=world.links, records_notes=notes, meters_energy=world.meters_energy)
        cells = self.block_slots * world.links
        sizes = dict.fromkeys(_TRACE, cells) | {
            "spent": 2 * world.links,
            "broadcast_counts": MOST_NAMES,
            "ask_counts": MOST_NAMES,
            "names": MOST_NAMES * NAME_BYTES,
            "notes": cells * NOTES_PER_LINK if notes else 1,
        }
        for field, size in sizes.items():
            kind = dtype_of(fields_of("Air")[field].removesuffix("[]"))
            self.air.set(**{field: np.ndarray(size, kind, mmap.mmap(-1, size * kind.itemsize))})

    def take(self) -> tuple[Block, ControlCounts, list[NoteRow]]:
        """Take the slots completed since the last call. The kernel must not be running."""
        air, rows = self.air, self.air.rows
        first, shape = self._first_slot, (air["slot"] - self._first_slot, self._links)
        trace: dict[str, Any] = {
            name: rows[name][: shape[0] * shape[1]].reshape(shape).copy() for name in _TRACE
        }
        if not trace["discarded"].any():
            del trace["discarded"]
        block = Block(
            first,
            **trace,
            duplicate=np.zeros(shape, bool),
            state=np.zeros(shape, np.int8),
            unreliable=np.ones(shape, bool) if self._all_unreliable else None,
        )
        names = self.names()
        notes = [
            (slot, link, names[name], value)
            for slot, link, name, value in rows["notes"][: air["note_count"]].tolist()
        ]
        control = ControlCounts(
            broadcasts=_by_name(names, rows["broadcast_counts"]),
            questions=_by_name(names, rows["ask_counts"]),
            replies=air["replies"],
            exchanges=air["exchanges"],
            mini_slots=rows["spent"].reshape(2, -1).copy(),
        )
        self._first_slot = air["slot"]
        rows["broadcast_counts"][:] = rows["ask_counts"][:] = rows["spent"][:] = 0
        air.set(row=0, exchanges=0, replies=0, note_count=0)
        return block, control, notes

    def names(self) -> list[str]:
        """The names of the kinds of frames, and of the notes."""
        encoded = self.air.rows["names"].view(f"S{NAME_BYTES}")[: self.air["name_count"]]
        return [name.decode(errors="replace") for name in encoded.tolist()]


class Machine:
    def __init__(self, scenario: LinkScenario, plug: Plug) -> None:
        """The air is compiled here, so that this happens before any fork."""
        world = self._world = scenario.world
        self._plug, self.output = plug, Output(scenario)
        self._air = self.output.air
        self._traffic = Traffic(world)
        self._ends: Array = np.zeros(world.links, np.intp)
        """Where each link's space in the ledger ends."""
        self._medium = importlib.import_module(f"{__package__}.media.{world.channel.control}")
        self._run_slots = _Entry(address_of(run_slots))
        self._air.set(carry=address_of(self._medium.carry), passes=address_of(self._medium.passes))

    def set_up(self) -> dict[int, Ready]:
        world, air, builder = self._world, self._air, MessageBuilder(self._world)
        self._set_radios()
        self._set_channel()
        policies = {}
        welcomes = (builder.welcome(1, link) for link in range(world.links))
        for link, response in enumerate(self._plug.set_up(air, welcomes)):
            if isinstance(response, Failure):
                raise RunError(self.describe_failure(link, response.reason, started=False))
            assert isinstance(response, Ready)
            policies[link] = response
        wanted = any(ready.measures_power for ready in policies.values())
        air.set(measures_power=wanted or world.measures_power)
        self._set_control_slot(mini_slots := most_mini_slots(policies))
        self._limits = FrameLimits.of(world.radio, mini_slots)
        air.set(most_payload_bytes=self._limits.payload_bytes if self._limits else 0)
        self._rates = world.timed(world.slot_s(mini_slots)).rates
        self._medium_state = self._medium.prepare(air, world)  # the air points into it
        self._plug.prepare(air)
        return policies

    def run(self, first_slot: int, end_slot: int) -> None:
        air, world = self._air, self._world
        shape = end_slot - first_slot, world.links
        arrivals = self._traffic.arrivals(first_slot, np.broadcast_to(self._rates, shape))
        air.rows["arrivals"][: arrivals.size] = arrivals.ravel()
        # A full queue is kept up by one packet for each that is delivered or dropped.
        most = world.traffic.kept_queue * (1 + shape[0]) or arrivals.sum(axis=0)
        self._make_room(most)
        air.set(end_slot=end_slot)
        self._run_slots(air.address, 0)
        if air["error"]:
            raise RunError(self.describe_failure(air["failed_link"], self._cause(air["error"])))

    def _cause(self, error: int) -> str:
        if error != state.MISFIT:
            return _ERRORS.get(error) or self._plug.failure(self._air["failed_link"])
        assert self._limits is not None
        frame = self._air.rows["frames"][self._air["misfit"]]
        payload_bytes = int(BYTES_PER_VALUE * frame["value_count"] + frame["data_size"])
        return str(self._limits.misfit(self.output.names()[frame["kind"]], 0, payload_bytes))

    def describe_failure(self, link: int, cause: str, started: bool = True) -> str:
        when = f"slot {self._air['slot']}" if started else "start-up"
        return f"link {quoted(self._world.layout.ids[link])}, {when}: {cause}"

    def _make_room(self, arrivals: int | Array) -> None:
        """If need be, copy the ledger so that each link's queue has room for its arrivals."""
        radios, old = self._air.rows["radios"], self._air.rows["arrival_slots"]
        queues, firsts = radios["queue"].astype(np.intp), radios["first_packet"]
        ends = np.cumsum(queues + arrivals + 1)
        if (firsts + queues + arrivals < self._ends).all():
            return
        # With as much again to spare, long queues are copied only now and then.
        self._ends = ends = ends + np.cumsum(queues)
        starts = np.append(0, ends[:-1])
        within = np.arange(queues.sum()) - np.repeat(queues.cumsum() - queues, queues)
        new = np.empty(ends[-1], np.int32)
        new[starts.repeat(queues) + within] = old[firsts.repeat(queues) + within]
        radios["first_packet"] = starts
        self._air.set(arrival_slots=new)

    def _set_radios(self) -> None:
        world, links = self._world, self._world.links
        radios = many(state.Radio, links)
        radios["air"], radios["link"] = self._air.address, np.arange(links)
        radios["key"] = draws.link_keys(world.seed, Stream.POLICY, links)
        radios["question"], radios["ack_power_dbm"] = NONE, np.nan
        ones, others = world.site.neighbourhood.edges
        self._air.set(
            radios=radios,
            has_knowledge=world.tells,
            shared_key=draws.link_keys(world.seed, Stream.SHARED, 1)[0],
            near_starts=row_starts(ones, links),
            near=others,
            factors=np.zeros(len(others)),
            clear_success=np.zeros(links),
            buffer=world.traffic.buffer or 2**31 - 1,
            kept_queue=world.traffic.kept_queue,
            arrival_slots=(),
        )

    def _set_channel(self) -> None:
        world, site, channel = self._world, self._world.site, self._world.channel
        receivers, transmitters = site.interfering_pairs(channel.interference)
        nodes = np.arange(2 * site.links)
        if site.shared:
            nodes = np.column_stack([site.shared.senders, site.shared.hearers])
        self._air.set(
            fading=state.FADINGS.index(channel.fading),
            rician_k=channel.rician_k,
            coherence=channel.coherence_slots,
            threshold=channel.sir_threshold,
            noise=site.budget.noise,
            data_noise=site.data_noise,
            unit_dbm=site.budget.unit_dbm or 0.0,
            own_gains=site.own_gains,
            has_ratios=site.own_ratios is not None,
            own_ratios=() if site.own_ratios is None else site.own_ratios,
            loss_keys=draws.link_keys(world.seed, Stream.BIT_ERRORS, site.links),
            rival_starts=row_starts(receivers, site.links),
            rivals=transmitters,
            rival_gains=site.mean_gains(receivers, transmitters),
            fading_keys=draws.link_keys(world.seed, Stream.FADING, site.links),
            turn_keys=draws.link_keys(world.seed, Stream.SHARED_RADIO, site.links),
            shares_nodes=bool(site.shared),
            nodes=nodes,
            holders=np.full(2 * site.links, NONE),
            signals=np.zeros(site.links),
            sending=np.zeros(site.links),
        )

    def _set_control_slot(self, mini_slots: int) -> None:
        links, edges = self._world.links, len(self._air.rows["near"])
        link_words, time_words = links // 64 + 1, mini_slots // 64 + 1
        frames = 2 * links * (mini_slots + 1)
        words = _WORDS_PER_FRAME * (frames + edges) + _SPARE_WORDS
        self._air.set(
            mini_slots=mini_slots,
            link_words=link_words,
            time_words=time_words,
            agenda=np.zeros(time_words, np.int64),
            alarms=np.zeros((mini_slots + 1) * link_words, np.int64),
            first_frames=np.full(mini_slots + 1, NONE),
            last_frames=np.full(mini_slots + 1, NONE),
            frames=many(state.PlannedFrame, frames + _SPARE_FRAMES),
            frame_room=frames + _SPARE_FRAMES,
            words=np.zeros(words),
            word_room=words,
            heard=many(state.Heard, links * (mini_slots + 1)),
            questions=many(state.Question, 2 * edges),
            questions_per_round=edges,
            askers=np.zeros(link_words, np.int64),
            addressees=np.zeros(link_words, np.int64),
            listening=np.zeros(2 * links * time_words, np.int64),
            own_notes=many(state.Note, links * NOTES_PER_LINK),
        )
