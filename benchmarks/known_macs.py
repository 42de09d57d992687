"""The examples of known MACs against their theory: the tables of docs/macs.md.

Run from the checkout: python -m benchmarks.known_macs
"""

import contextlib
import tempfile

from tests.support.known_macs import (
    Comparison,
    Schedules,
    aloha_success,
    backoff_chances,
    itlinq_pair_under_fading,
)

RAYLEIGH = {"channel.fading": "rayleigh"}
AIRS = {
    "None": {},
    "Rayleigh": RAYLEIGH,
    "Rayleigh, lasting 50 slots": RAYLEIGH | {"channel.coherence_slots": 50},
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def beside(one: Comparison, digits: int = 3) -> tuple[str, str]:
    measured = f"{one.measured:.{digits}f} ± {one.standard_error:.{digits}f}"
    return measured + ("" if one.agrees else " (disagrees)"), f"{one.theory:.{digits}f}"


def main() -> None:
    row("p", "Exponent", "Success", "Theory", "Edges add at most")
    for p, alpha in [(0.05, 4), (0.2, 4), (0.5, 4), (0.2, 5), (0.5, 5)]:
        success = aloha_success(p, alpha, layouts=40, side=60, margin=12, slots=20)
        row(p, alpha, *beside(success), f"{success.above:.4f}")
    row("Links", "Attempt", "Theory", "Collision", "Theory")
    for links in (5, 10, 20, 50):
        attempt, collision = backoff_chances(links, slots=20_000)
        row(links, *beside(attempt, 4), *beside(collision))
    row("Fading", "Meets the condition", "Is the central choice", "Senders", "Delivered")
    for name, air in AIRS.items():
        sets = Schedules(air | {"slots": 5000})
        shares = sets.share_that_meets_the_condition(), sets.share_that_is_the_central_choice()
        means = sets.sent.sum(axis=1).mean(), sets.acked.sum(axis=1).mean()
        row(name, *(f"{100 * share:.0f} %" for share in shares), *(f"{n:.2f}" for n in means))
    row("Gap", "Both send", "Theory")
    for gap in (1.2, 1.6, 2.0):
        row(gap, *beside(itlinq_pair_under_fading(gap, slots=10_000)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
