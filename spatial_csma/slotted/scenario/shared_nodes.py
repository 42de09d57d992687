"""Links that share a node look like a network, and are not: say what the model leaves out."""

from collections import defaultdict
from collections.abc import Iterator

from air_interface.wording import quoted
from channel_emulator.slotted.site.shared_radios import SharedRadios
from channel_emulator.slotted.world import LinkWorld


def shared_node_notes(world: LinkWorld) -> Iterator[str]:
    site = world.site
    if (shared := site.shared) is None:
        return

    def named(*links: int) -> str:
        return " and ".join(quoted(site.ids[link]) for link in links)

    if chain := _chain(shared):
        yield (
            f"links {named(*chain)} form a chain, but a relay forwards nothing: each link has "
            "traffic of its own, so 'delivered' and the delay count single hops"
        )
    if pair := _star(shared) or chain:
        yield (
            f"links {named(*pair)} share a node, and such links always hear each other's control "
            "frames, however far apart their senders are: the run has no hidden terminals there"
        )


def _chain(shared: SharedRadios) -> tuple[int, int] | None:
    """A link, and one that leads on from its receiver. The way back is no such link."""
    senders, hearers = shared.senders.tolist(), shared.hearers.tolist()
    leaving: dict[int, dict[int, int]] = defaultdict(dict)
    for link, (sender, hearer) in enumerate(zip(senders, hearers, strict=True)):
        leaving[sender].setdefault(hearer, link)
    for link, (sender, hearer) in enumerate(zip(senders, hearers, strict=True)):
        for beyond, onward in leaving[hearer].items():
            if beyond != sender:
                return link, onward
    return None


def _star(shared: SharedRadios) -> tuple[int, int] | None:
    """Two links from different senders to one receiver."""
    senders, first = shared.senders.tolist(), dict[int, int]()
    for link, hearer in enumerate(shared.hearers.tolist()):
        if senders[first.setdefault(hearer, link)] != senders[link]:
            return first[hearer], link
    return None
