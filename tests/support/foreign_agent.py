"""Three policies, from docs/protocol.md and none of our code. An argument plants a flaw."""

import itertools
import math
import os
import secrets
import signal
import socket
import sys
import time
from urllib.parse import urlsplit

import msgpack
from paho.mqtt import client as mqtt

FLAW = sys.argv[1] if sys.argv[1:] else ""


def step(state, n):
    z = (state + 0x9E3779B97F4A7C15 * (n + 1)) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def narrowed(number, name):
    """As a language without 64-bit integers, or a careless declaration, would hold it."""
    if f"{name}-as-double" == FLAW:
        return int(float(number))
    return number % 2 ** int(FLAW.split("-")[2]) if FLAW.startswith(f"{name}-in-") else number


def real(number):
    return 0.5 if FLAW == "reads-only-floats" and isinstance(number, int) else number


class Link:
    def __init__(self, welcome):
        self.welcome, self.mac, self.channel = welcome, welcome["mac"], welcome["channel"]
        self.number = narrowed(welcome["link"], "link")
        self.meet(welcome["neighbours"])
        self.queue, self.active, self.sleep = 0, False, None
        self.radio = {} if FLAW == "overlooks-the-radio" else welcome.get("radio", {})
        self.first_distances = self.distances
        if FLAW == "checks-its-number" and welcome["link"] >= welcome["links"]:
            raise ValueError("no such link")

    def meet(self, neighbours):
        self.neighbours = neighbours
        self.distances = {n["link"]: n["distance"] for n in neighbours}
        nearby = {self.welcome["link"], *self.distances}
        nearby.update(*(n["neighbours"] for n in neighbours))
        self.access = 1 / len(nearby) if self.mac["access"] == "two-hop" else self.mac["access"]

    def learn(self, channel, neighbours):
        if FLAW == "takes-one-change-at-a-time" and neighbours:
            channel = None
        if channel is not None and FLAW != "keeps-its-channel":
            self.channel = self.channel | channel if FLAW == "merges-channels" else channel
            if FLAW == "goes-back-to-old-distances":
                self.meet(self.neighbours)
        if neighbours is None or (FLAW == "overlooks-no-neighbours" and not neighbours):
            return
        links, old = [n["link"] for n in neighbours], self.distances
        if FLAW == "compares-only-numbers" and links == list(old):
            return
        if FLAW == "never-forgets-a-neighbour":
            neighbours = neighbours + [n for n in self.neighbours if n["link"] not in links]
        self.meet(neighbours)
        if FLAW == "keeps-known-distances":
            self.distances |= {link: old[link] for link in links if link in old}
        if FLAW == "restarts-among-new-neighbours":
            self.queue, self.active = 0, False

    def ready(self):
        return {}

    def begin(self, slot):
        if self.sleep and FLAW != "wakes-active":
            self.active = False
        if self.sleep and FLAW == "counts-slots-itself":
            slot = slot | {"slot": self.slot + 1}
        if self.sleep and FLAW == "forgets-the-ack-in-its-sleep":
            slot = slot | {"acked": False}
        self.sleep, self.ack_dbm = None, slot.get("ack_power_dbm")
        backlog, buffer = slot.get("backlog"), self.welcome.get("buffer")
        if FLAW == "takes-nil-for-0" and "backlog" in slot:
            backlog = backlog or 0
        if backlog is None or (FLAW == "overlooks-a-backlog-of-0" and not backlog):
            self.queue -= bool(slot.get("acked") and self.queue)
            self.queue += slot.get("arrivals", 0)
        else:
            self.queue = narrowed(backlog, "backlog")
        if buffer is not None and FLAW != "ignores-the-buffer":
            self.queue = min(self.queue, buffer)
        if FLAW not in ("has-no-features", "only-claims-the-feature"):
            self.learn(slot.get("channel"), slot.get("neighbours"))
        if slot.get("distances") is not None:
            self.distances = dict(zip(self.distances, slot["distances"], strict=True))
        self.padded = self.queue + narrowed(slot.get("padding", 0), "padding")
        self.slot, self.senders = narrowed(slot["slot"], "slot"), slot.get("active", [])
        self.draws, self.updated = itertools.count(int(FLAW == "wrong-draw")), False
        self.steps = self.control_slot()
        return self.resume(None)

    def resume(self, request):
        try:
            actions = self.steps.send(request)
        except StopIteration as end:
            actions = end.value or {}
        queue = str(self.queue) if FLAW == "queue-as-text" else self.queue
        if self.sleep and FLAW != "never-sleeps":
            actions["sleep"] = self.sleep
        return {"queue": queue, "active": self.active, "updated": self.updated} | actions

    def uniform(self, stream, link, index):
        bits = narrowed(self.welcome["seed"], "seed")
        for coordinate in (stream, link, self.slot, index):
            bits = step(bits, coordinate)
        return (bits >> 11) / 2**53

    def draw(self):
        return self.uniform(0, self.number, next(self.draws))

    def answer(self, _question):
        return None


class Aloha(Link):
    def control_slot(self):
        self.active, self.updated = self.padded > 0 and self.draw() < self.access, True
        yield {}


class Gossip(Link):
    """As in suites/firmware/gossip.py."""

    def ready(self):
        return {"mini_slots": 8, "measures_power": True}

    def control_slot(self):
        wake = yield {"listen": {"start": 0, "until": 7}}
        ack_dbm = 0 if FLAW == "overlooks-the-power-of-acks" else self.ack_dbm or 0
        values = [ack_dbm, self.radio.get("tx_power_dbm", 0), self.radio.get("noise_dbm") or 0]
        data, end = b"hi", "transmitter"
        for heard in wake.get("heard", []):
            if FLAW == "deaf-below-the-busy-level" and heard["power_dbm"] < self.radio["busy_dbm"]:
                continue
            whole = FLAW == "reads-only-float-powers" and isinstance(heard["power_dbm"], int)
            unread = FLAW == "overlooks-the-power-of-collisions" and heard["outcome"] != "frame"
            values.append(0 if whole or unread else heard["power_dbm"])
            if heard["outcome"] == "frame":
                data = heard.get("data", b"")[:4]
                end = end if FLAW == "overlooks-ends" else heard.get("end", "transmitter")
        if FLAW == "ends-bytes-at-a-zero":
            data = data.split(b"\0")[0]
        if self.padded:
            self.active, self.updated = self.active or self.draw() < 0.5, True
        if self.padded == 1:
            self.sleep = {"until": self.slot + 5, "on_arrival": self.draw() < 0.5}
        data = data.decode("latin-1") if FLAW == "sends-bytes-as-text" else data
        send = {"mini_slot": 7, "kind": "NEWS", "values": values, "data": data, "end": end}
        return {"sends": [send]}


class SpatialCsma(Link):
    def ready(self):
        parallel = self.mac["updates"] == "parallel"
        return {"mini_slots": parallel * (self.mac["window"] + 2), "update_spacing": 2}

    def control_slot(self):
        if self.mac["updates"] == "single":
            if int(self.uniform(1, 0, 0) * self.welcome["links"]) == self.number:
                yield from self.update()
            return None
        window = self.mac["window"]
        if self.draw() < self.access:
            backoff = int(self.draw() * window)
            intent = {"mini_slot": backoff, "kind": "INTENT", "if_idle": True}
            wake = yield {"sends": [intent], "listen": {"start": 0, "until": window}}
            if self.heard(wake, backoff) == "sent":
                intent = {"mini_slot": window, "kind": "INTENT"}
                wake = yield {"sends": [intent], "listen": {"start": window, "until": window + 2}}
                if self.heard(wake, window + 1) is None:
                    yield from self.update()
                return None
        yield {"listen": {"start": window, "until": window + 1, "only_on": "collision"}}
        return {"sends": [{"mini_slot": window + 1, "kind": "DETECT"}]}

    def heard(self, wake, mini_slot):
        for heard in wake.get("heard", []):
            stranger = heard.get("sender") not in (None, *self.distances)
            if FLAW == "deaf-to-strangers" and stranger:
                continue
            unheard = FLAW == "deaf-to-unknown-frames" and heard.get("kind") == "FOREIGN"
            if heard["mini_slot"] == mini_slot and not unheard:
                return heard["outcome"]
        return None

    def update(self):
        replies = []
        if self.senders:
            got = yield {"ask": {"links": self.senders, "kind": "WEIGHTS"}}
            replies = [reply.get("values", []) for reply in got.get("replies", [])]
        if FLAW == "takes-long-replies":
            replies = [values[:2] for values in replies]
        if FLAW == "takes-short-replies":
            replies = [[*values, 0.0] if len(values) == 1 else values for values in replies]
        if FLAW == "takes-empty-replies":
            replies = [values or [0.0, 0.0] for values in replies]
        weights = [values for values in replies if len(values) == 2]
        if len(weights) == len(self.senders) or FLAW == "overlooks-missing-replies":
            x = self.weight() - sum(real(silent) - real(sending) for silent, sending in weights)
            x -= self.cost()
            growth = math.exp(x if FLAW == "overflows" else min(x, 700))
            self.active, self.updated = self.draw() < growth / (1 + growth), True

    def cost(self):
        cost = 0 if FLAW == "only-claims-the-cost" else self.mac.get("activation_cost", 0)
        if cost != "auto":
            return cost
        links = self.senders if FLAW == "counts-only-active-neighbours" else self.distances
        distances = self.first_distances if FLAW == "works-the-cost-out-once" else None
        return math.log(1 + sum(1 - self.f(link, distances) for link in links))

    def answer(self, question):
        kind = question["kind"][:7] if FLAW == "matches-a-prefix" else question["kind"]
        if kind != "WEIGHTS" and FLAW != "answers-any-question":
            return None
        weight = self.weight(question["asker"]) if self.active else 0.0
        return [weight, weight * self.f(question["asker"])]

    def weight(self, without=None):
        g = {
            "log": math.log(0.1 * max(self.padded, 1)),
            "loglog": math.log(math.log(self.padded + math.e)),
            "log1p": math.log(1 + self.padded),
        }[self.mac["weight"]]
        factors = (self.f(link) for link in self.senders if link != without)
        return g * math.prod(factors, start=self.channel.get("clear_success", 1))

    def f(self, link, distances=None):
        ratio = real(self.channel["link_distance"]) / real((distances or self.distances)[link])
        x = min(self.channel["sir_threshold"] * ratio ** self.channel["path_loss_exponent"], 1e20)
        steepness = self.channel.get("steepness", 1)
        return 1 / (1 + x ** (1 if FLAW == "needs-finite-floats" and steepness > 99 else steepness))


POLICIES = {"aloha": Aloha, "spatial-csma": SpatialCsma, "gossip.py:Gossip": Gossip}


class Agent:
    requests = ("welcome", "slot", "wake", "asked", "replies")
    features = ("changing-site", "activation-cost", "faded-control", "no-knowledge")

    def __init__(self):
        self.last, self.link = None, None
        self.heard_at, self.exit_code = None, None

    def respond(self, request):
        if request["type"] == "welcome":
            if request["version"] != 1 and FLAW != "takes-any-version":
                return {"type": "failure", "reason": "unknown version"}
            before = self.link
            if request["mac"]["policy"] not in POLICIES:
                return {"type": "failure", "reason": "unknown policy"}
            if before and FLAW == "keeps-its-cost":
                request["mac"] = before.mac | request["mac"]
            self.link = POLICIES[request["mac"]["policy"]](request)
            if before and FLAW == "keeps-its-queue":
                self.link.queue = before.queue
            return {"type": "ready"} | self.link.ready()
        if request["type"] == "asked":
            return {"type": "answers", "answers": list(map(self.link.answer, request["questions"]))}
        proceed = self.link.begin if request["type"] == "slot" else self.link.resume
        return {"type": "plan"} | proceed(request)

    def receive(self, payload):
        try:
            message = msgpack.unpackb(payload)
            kind = next(iter(message.values())) if FLAW == "wants-type-first" else message["type"]
        except (ValueError, TypeError, KeyError, AttributeError):
            if FLAW == "chokes-on-rubbish":
                raise
            return None
        if kind == "stop":
            if FLAW == "crashes-on-a-failed-stop" and message.get("failed"):
                signal.raise_signal(signal.SIGKILL)
            self.exit_code = int(message.get("failed", False))
        if kind == "ping" and not FLAW.endswith("overlooks-pings"):
            self.heard_at = time.monotonic()
        if kind not in self.requests:
            if FLAW == "counts-any-seq" and self.last:
                self.last["seq"] = message.get("seq", self.last["seq"])
            return None
        self.heard_at, seq = time.monotonic(), narrowed(message["seq"], "seq")
        if self.last and seq <= self.last["seq"] and FLAW != "redoes-repeats":
            return self.last if seq == self.last["seq"] else None
        if FLAW == "distrusts-a-jump" and self.last and seq > self.last["seq"] + 10_000:
            return None
        if FLAW == "chatters-and-is-stuck" and self.last:
            return None
        self.last = self.respond(message) | {"seq": seq}
        return self.last


def main(agent):
    told = {
        name: os.environ[f"SPATIAL_CSMA_{name}"] for name in ("BROKER", "RUN", "LINK", "USERNAME")
    }
    name, url = secrets.token_hex(8), urlsplit(told["BROKER"])
    up, down = (
        f"spatial-csma/{told['RUN']}/{way}/{told['USERNAME']}/{name}" for way in ("up", "down")
    )

    def on_message(client, _data, message):
        response = agent.receive(message.payload)
        if FLAW == "reconnects-rudely" and response and agent.link.welcome["patience"] > 60:
            agent.link.welcome["patience"] = 60
            client.socket().shutdown(socket.SHUT_RDWR)
            time.sleep(0.5)  # or the broker may see the new connection first, and send no will
        elif response:
            client.publish(up, msgpack.packb(response))

    def on_connect(client, *_details):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(down)
        if FLAW == "forgets-on-reconnect" and agent.link:
            agent.last, agent.link.queue = None, 99

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, name)
    client.on_message, client.on_connect = on_message, on_connect
    client.username_pw_set(told["USERNAME"], os.environ["SPATIAL_CSMA_PASSWORD"])
    if FLAW != "has-no-will":
        client.will_set(up, msgpack.packb({"type": "gone"}))
    client.connect(url.hostname, url.port)
    join = {"type": "join", "version": 1, "link": told["LINK"]}
    if FLAW != "has-no-features":
        join["features"] = ["from-a-later-release", *agent.features]
    while agent.exit_code is None:
        if client.loop(0.01 if FLAW.startswith("chatters") else 0.2):
            client.reconnect()
        if FLAW.startswith("chatters") and agent.last:
            client.publish(up, msgpack.packb(agent.last))
            time.sleep(0.01)  # an unpaced flood would hold its own answers up in the broker
        if agent.heard_at is None:
            client.publish(up, msgpack.packb(join))
            time.sleep(0.05)
        elif agent.link and time.monotonic() - agent.heard_at > agent.link.welcome["patience"]:
            agent.exit_code = {"never-gives-up": None, "gives-up-with-0": 0}.get(FLAW, 1)
    return agent.exit_code


if __name__ == "__main__":
    sys.exit(main(Agent()))
