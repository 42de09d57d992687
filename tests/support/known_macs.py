"""The MACs of examples/macs, measured and set against theory that shares no code with them."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from air_interface import streams
from spatial_csma import load_scenario
from tests.support.simulation import block_of, records_of

MACS = Path(__file__).parents[2] / "examples/macs"
SIGMAS = 4
BATCHES = 20
BACKOFF_MINI_SLOTS = 32
# Bianchi takes collisions to be independent. suites/reference checks that it costs less than this.
DECOUPLING = 0.03


class Comparison(NamedTuple):
    measured: float
    standard_error: float
    theory: float
    below: float = 0.0
    """How far below `theory` its known approximation lets the truth lie."""
    above: float = 0.0

    @property
    def agrees(self):
        slack = SIGMAS * self.standard_error
        return -self.below - slack <= self.measured - self.theory <= self.above + slack


def ratio(counts, totals):
    """The ratio of the sums, and its standard error over independent batches."""
    counts, totals = np.asarray(counts), np.asarray(totals)
    mean = counts.sum() / totals.sum()
    return mean, (counts - mean * totals).std(ddof=1) / totals.mean() / math.sqrt(len(totals))


def batched(per_slot):
    return [batch.sum() for batch in np.array_split(np.asarray(per_slot), BATCHES)]


def example(name, keys):
    return load_scenario(MACS / f"{name}.toml", keys)


def flawed(name, right, wrong):
    """The key that runs the example's policy with one piece of its text replaced."""
    text = (MACS / f"{name}.py").read_text()
    assert text.count(right) == 1
    Path("flawed.py").write_text(text.replace(right, wrong))
    return {"mac.policy": "flawed.py:" + example(name, {}).settings.mac.policy.rpartition(":")[2]}


def aloha_success(p, alpha, *, layouts, side, margin, slots, keys=None):
    """Of the links at least `margin` from every edge. Each layout is one batch."""
    keys = {"mac.params.p": p, "channel.path_loss_exponent": alpha} | (keys or {})
    keys |= {"layout.side": side, "slots": slots, "traffic.rate": 0}
    acked, sent = [], []
    for seed in range(1, layouts + 1):
        scenario = example("spatial_aloha", keys | {"seed": seed})
        block = block_of(records_of(scenario))
        inner = (abs(scenario.world.layout.positions[:, :2] - side / 2) <= side / 2 - margin).all(1)
        acked.append(block.acked[:, inner].sum())
        sent.append(block.sent[:, inner].sum())
    channel = scenario.settings.channel
    length, threshold = channel.link_distance, 10 ** (channel.sir_threshold_db / 10)
    delta, senders = 2 / alpha, scenario.settings.layout.density * p
    area = math.pi * length**2 * threshold**delta * math.gamma(1 + delta) * math.gamma(1 - delta)
    theory = math.exp(-senders * area)
    # A sender at r does harm with a chance below T (R / r)^alpha. Integrate that beyond the margin.
    missing = 2 * math.pi * threshold * length**alpha * margin ** (2 - alpha) / (alpha - 2)
    return Comparison(*ratio(acked, sent), theory, above=theory * math.expm1(senders * missing))


def bianchi(links, window, doublings):
    """The chances of an attempt and of its collision. The series avoids 0 / 0 at p = 1/2."""

    def attempt(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** k for k in range(doublings)))

    p = brentq(lambda p: 1 - (1 - attempt(p)) ** (links - 1) - p, 0, 1)
    return attempt(p), p


def backoff_chances(links, *, slots, window=32, doublings=5, keys=None):
    """Attempts per link and virtual slot, and the share of them that is lost."""
    params = {"mac.params.cw_min": window, "mac.params.doublings": doublings}
    scenario = example("backoff", {"layout.links": links, "slots": slots} | params | (keys or {}))
    records = records_of(scenario)[slots // 10 :]  # all links start with the least window
    ends = [one.frames[0].mini_slot + 1 if one.frames else BACKOFF_MINI_SLOTS for one in records]
    virtual = batched(ends)
    sent = batched([len(one.sent) for one in records])
    lost = batched([len(one.sent) - len(one.acked) for one in records])
    measured = ratio(sent, links * np.array(virtual)), ratio(lost, sent)
    return [
        Comparison(*figure, theory, DECOUPLING * theory, DECOUPLING * theory)
        for figure, theory in zip(measured, bianchi(links, window, doublings), strict=True)
    ]


def pairs_file(rows):
    """ITLinQ's theory has no threshold. With this one all frames bring an ACK, and so the SNR."""
    np.savetxt("pairs.csv", rows, "%.6f", ",", header="x,y,rx_x,rx_y", comments="")
    return {
        "layout.file": "pairs.csv",
        "mac.params.turns": len(rows),
        "channel.sir_threshold_db": -60,
    }


def random_pairs(links, seed, lengths=(0.7, 1.4)):
    rng = np.random.default_rng(seed)
    senders = rng.uniform(0, 2.5 * math.sqrt(links), (links, 2))
    angles = rng.uniform(0, 2 * math.pi, links)
    steps = rng.uniform(*lengths, (links, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return pairs_file(np.hstack([senders, senders + steps]))


class Schedules:
    """ITLinQ's sets from the slot on in which every link knows its SNR, and the mean gains."""

    def __init__(self, keys, m_db=25, eta=0.5):
        scenario = example("itlinq", keys | {"mac.params.m_db": m_db, "mac.params.eta": eta})
        block = block_of(records_of(scenario))
        assert block.acked.any(axis=0).all()
        self._first = block.acked.argmax(axis=0).max() + 1
        self.sent, self.acked = block.sent[self._first :], block.acked[self._first :]
        assert len(self.sent) > len(block.sent) / 2
        layout, channel = scenario.world.layout, scenario.settings.channel
        apart = np.linalg.norm(layout.receivers[:, np.newaxis] - layout.positions, axis=2)
        self.inr = 10 ** (channel.snr_db / 10) * apart**-channel.path_loss_exponent
        """A row for each receiver, and a column for each transmitter."""
        self.snr = self.inr.diagonal().copy()
        np.fill_diagonal(self.inr, 0)
        self.limits = 10 ** (m_db / 10) * self.snr**eta
        self._key = streams.link_key(scenario.settings.seed, streams.Stream.SHARED, 0)

    def orders(self):
        for slot in range(self._first, self._first + len(self.sent)):
            yield np.argsort([streams.uniform(self._key, slot, i) for i in range(len(self.snr))])

    def fits(self, link, earlier):
        worst = np.maximum(self.inr[link, earlier], self.inr[earlier, link]).max(initial=0)
        return worst <= self.limits[link]

    def share_that_meets_the_condition(self):
        sets = (order[on[order]] for order, on in zip(self.orders(), self.sent, strict=True))
        return np.mean([all(self.fits(j, one[:k]) for k, j in enumerate(one)) for one in sets])

    def share_that_is_the_central_choice(self):
        same = []
        for order, on in zip(self.orders(), self.sent, strict=True):
            chosen = []
            for link in order:
                if self.fits(link, chosen):
                    chosen.append(link)
            same.append(sorted(chosen) == np.flatnonzero(on).tolist())
        return np.mean(same)

    def share_that_may_treat_interference_as_noise(self):
        """Each link's SNR is at least the worst INR that it suffers times the worst it causes."""
        sets = ((self.snr[on], self.inr[np.ix_(on, on)]) for on in self.sent)
        return np.mean([(snr >= inr.max(axis=0) * inr.max(axis=1)).all() for snr, inr in sets])


def itlinq_pair_under_fading(gap, *, slots, keys=None):
    """How often two parallel links both send: the later one's two pilots each fade on their own."""
    layout = pairs_file([(0, 0, 1, 0), (0, gap, 1, gap)])
    air = {"channel.fading": "rayleigh", "slots": slots}
    schedules = Schedules(layout | air | (keys or {}))
    both = schedules.sent.all(axis=1)
    x = schedules.limits[0] / schedules.inr[0, 1]
    theory = math.expm1(-x) ** 2
    # Each link learns its SNR from k ACKs, to 1 / sqrt(k), and the limit goes with the root of it.
    # Averaged over a run of K ACKs, that running error has the variance 2 / K.
    slope = -2 * math.expm1(-x) * x * math.exp(-x) / 2
    learning = slope * math.sqrt(2 / schedules.acked.sum())
    tossing = math.sqrt(theory * (1 - theory) / len(both))
    return Comparison(both.mean(), math.hypot(tossing, learning), theory)
