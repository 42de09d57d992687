"""Each link's share of frames acknowledged, beside theory for the sets that really sent."""

import math
from collections.abc import Iterator

import numpy as np

from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.resolved import Success
from spatial_csma.results.result import Result
from spatial_csma.slotted.results import tables
from spatial_csma.slotted.results.blocks import Flags
from spatial_csma.slotted.results.summary import LinkSummary
from spatial_csma.slotted.theory.success import MAX_DENSE_LINKS, SuccessModel, is_exact_for

# The prediction looks at the run's start until it has done about this much work.
_MOST_CELLS = 1 << 21
_MOST_PRODUCTS = 10**9
_MOST_MOMENTS = 1500
_MOST_PAIR_MOMENTS = 10**7
_FEWEST_MOMENTS = 100

_Period = tuple[SuccessModel, Flags, Flags]
"""A model, and what was sent and acknowledged in the slots for which it holds."""


def why_not(world: LinkWorld) -> str | None:
    if world.channel.interference == "all" and world.links > MAX_DENSE_LINKS:
        return f"with all interference, it takes at most {MAX_DENSE_LINKS:,} links"
    if not world.site.is_static and _affordable_moments(world) < _FEWEST_MOMENTS:
        return "this site is too large to work out again for each slot"
    return None


def success_of(world: LinkWorld, result: Result) -> Success:
    expected, acked, counted = np.zeros((3, world.links))
    slots = 0
    for model, sent, acks in (_at_once if world.site.is_static else _slot_by_slot)(world, result):
        loads = model.loads @ sent.T.astype(float) + model.noise_loads[:, np.newaxis]
        counts = sent & ~_contested(world, sent)
        expected += (model.success(loads).T * model.ratios * counts).sum(axis=0)
        acked += (acks & counts).sum(axis=0)
        counted += counts.sum(axis=0)
        slots += len(sent)
    counted[counted == 0] = np.nan
    predicted, measured = (expected / counted).tolist(), (acked / counted).tolist()
    return Success(predicted, measured, _describe(world, slots))


def _describe(world: LinkWorld, slots: int) -> str:
    note = (
        f"One point for each link, over {slots:,} slots. Predicted from the links that "
        "really sent; it knows nothing of jammers or lost ACKs."
    )
    if not world.site.is_static:
        note += " The slots are evenly spaced, and each is predicted from the site as it was then."
    if world.site.shared and len(set(world.site.shared.hearers.tolist())) < world.links:
        note += " Frames that met another for the same receiver are left out of both figures."
    if not is_exact_for(world):
        note += f" Under {world.channel.fading} fading, the prediction is an approximation."
    return note


def _contested(world: LinkWorld, sent: Flags) -> Flags:
    """A radio keeps the strongest frame that it could decode, which the product form cannot say."""
    if world.site.shared is None:
        return np.zeros_like(sent)
    hearers = world.site.shared.hearers
    frames = np.zeros((len(sent), world.site.shared.nodes), np.intp)
    slots, links = sent.nonzero()
    np.add.at(frames, (slots, hearers[links]), 1)
    return frames[:, hearers] > 1


def _at_once(world: LinkWorld, result: Result) -> Iterator[_Period]:
    model = SuccessModel.sir(world)
    for block in tables.read_blocks(result.path, world.links):
        yield model, block.sent, block.acked
        slots = block.first_slot + block.slots
        if slots * world.links > _MOST_CELLS or slots * model.loads.nnz > _MOST_PRODUCTS:
            return


def _slot_by_slot(world: LinkWorld, result: Result) -> Iterator[_Period]:
    summary = result.figures_as(LinkSummary)
    slot_s, until = summary.slot_ms / 1000, min(summary.slots, _MOST_CELLS // world.links)
    stride = max(math.ceil(until / _affordable_moments(world)), 1)
    site, model = world.site, SuccessModel.sir(world)
    for block in tables.read_blocks(result.path, world.links, until):
        for row in range(-block.first_slot % stride, block.slots, stride):
            if (moment := world.site.at((block.first_slot + row) * slot_s)) is not site:
                site, model = moment, SuccessModel.sir(world, moment)
            yield model, block.sent[[row]], block.acked[[row]]


def _affordable_moments(world: LinkWorld) -> int:
    pairs = world.links**2
    if world.radio is None and world.channel.interference == "close-in":
        pairs = world.links + len(world.site.neighbourhood.edges[0])
    return min(_MOST_MOMENTS, _MOST_PAIR_MOMENTS // pairs)
