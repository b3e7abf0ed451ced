"""A client written from docs/reference/protocol.md alone, which also sends invalid messages."""

import json
import math
import struct

import pytest
import zenoh
from bridge_rig import ELBOW, MAX_WAIT, open_rig, settings, until

rig = pytest.fixture(open_rig)

HEADER = struct.Struct("<4sHHII7Q")
FIELDS = ("magic", "version", "kind", "size", "count", "run", "token", "epoch", "tick")
TOKEN = 12345
SPEED = f"{ELBOW}.target_velocity"


class RawClient:
    def __init__(self, rig):
        keys = settings(duration="20 ms", controller__controller__timeout="60 s")
        self.twin = rig.serve("external", *keys)
        until(lambda: "listening" in self.twin.log)
        config = {
            "mode": "client",
            "connect": {"endpoints": [self.twin.endpoint]},
            "scouting": {"multicast": {"enabled": False}},
        }
        config = zenoh.Config.from_json5(json.dumps(config))
        self.session = rig.stack.enter_context(zenoh.open(config))
        description = until(lambda: self.get("describe"))
        self.run = description["run"]
        self.input = [signal["name"] for signal in description["interface"]["inputs"]].index(SPEED)
        self.states = self.session.declare_subscriber("twinstep/twin/state/controller")
        self.join = {"version": 1, "run": self.run, "name": "controller", "token": TOKEN}
        self.join["inputs"] = [SPEED]
        assert self.get("join", self.join) == {"version": 1, "seated": True}

    def get(self, key, message=b""):
        payload = message if isinstance(message, bytes) else json.dumps(message)
        replies = self.session.get(f"twinstep/twin/{key}", payload=payload, timeout=MAX_WAIT)
        return next((json.loads(reply.ok.payload.to_bytes()) for reply in replies), None)

    def request(self, op, request_id=None, **keys):
        message = {"version": 1, "id": request_id, "request": {"op": op, **keys}}
        return until(lambda: self.get("control", message).get("reply"))["status"]

    def receive(self, **wanted):
        """The next frame with these fields in its header."""
        while True:
            frame = self.states.recv().payload.to_bytes()
            header = dict(zip(FIELDS, HEADER.unpack_from(frame), strict=False))
            if wanted.items() <= header.items():
                return frame

    def command(self, tick, entries=None, **changes):
        entries = [(self.input, 0, 0.1)] if entries is None else entries
        values = (b"TWST", 1, 2, 72, len(entries), self.run, TOKEN, 0, tick)
        header = dict(zip(FIELDS, values, strict=True)) | changes
        body = b"".join(struct.pack("<IId", *entry) for entry in entries)
        return HEADER.pack(*header.values(), 0, 0, 0) + body

    def put(self, frame):
        block = zenoh.CongestionControl.BLOCK
        self.session.put("twinstep/twin/command/controller", frame, congestion_control=block)

    def answer(self, ticks, epoch=0):
        for tick in ticks:
            self.receive(kind=1, tick=tick, epoch=epoch)
            self.put(self.command(tick, epoch=epoch))

    def counted(self, name, count):
        until(lambda: self.request("status")["counters"][name] >= count)

    def finish(self):
        self.receive(kind=4, count=0)
        self.put(self.command(0, [], kind=3))
        return self.twin.finish()


@pytest.fixture
def clean_hash(rig):
    client = RawClient(rig)
    client.answer(range(0, 20, 2))
    return client.finish()["trace_hash"]


def test_bad_frames_are_counted_and_never_reach_the_plant(rig, clean_hash):
    client = RawClient(rig)
    client.answer([0, 2])
    client.receive(kind=1, tick=4)
    speed = client.input
    spurious = [(speed, 0, -3.0)]
    bad = {
        "malformed": [
            b"",
            b"hello",
            client.command(4, spurious)[:-1],
            client.command(4, spurious) + b"\0",
            client.command(4, spurious, magic=b"TSWT"),
            client.command(4, spurious, kind=9),
            client.command(4, spurious, count=2**32 - 1),
            client.command(4, spurious, size=8, count=5),
            client.command(4, spurious * 2),
            client.command(4, [(speed, 2, -3.0)]),
        ],
        "oversized": [client.command(4, spurious * 1000), bytes(5_000_000)],
        "non_finite": [client.command(4, [(speed, 0, x)]) for x in (math.nan, math.inf, -math.inf)],
        "wrong_version": [client.command(4, spurious, version=version) for version in (0, 2)],
        "foreign": [
            client.command(4, spurious, run=client.run + 1),
            client.command(4, spurious, token=TOKEN + 1),
            client.command(4, spurious, epoch=1),
            client.command(6, spurious),
            client.command(2**64 - 1, spurious),
            client.command(4, [*spurious, (speed + 1, 0, 1.0)]),
            client.command(4, [(2**32 - 1, 0, 1.0)]),
        ],
        "stale": [client.command(0, spurious)],
        "duplicate": [client.command(2, spurious)],
    }
    for name, frames in bad.items():
        for frame in frames:
            client.put(frame)
        client.counted(name, len(frames))
    assert client.request("status")["tick"] == 4
    client.answer(range(4, 20, 2))
    summary = client.finish()
    assert summary["trace_hash"] == clean_hash
    for name, frames in bad.items():
        assert summary["counters"][name] == len(frames), name
    assert client.twin.log.count("holds NaN") == 1


def test_a_state_with_no_answer_is_resent_unchanged(rig):
    client = RawClient(rig)
    assert client.receive(kind=1) == client.receive(kind=1)
    assert client.request("status")["counters"]["resent"] >= 1


def test_a_command_from_before_a_time_reset_has_no_effect(rig, clean_hash):
    client = RawClient(rig)
    client.answer([0, 2])
    client.receive(kind=1, tick=4)
    assert client.request("reset", keep_clock=False)["epoch"] == 1
    client.receive(kind=1, tick=0, epoch=1)
    for tick in (0, 4):
        client.put(client.command(tick, [(client.input, 0, -3.0)], epoch=0))
    client.counted("stale", 2)
    client.answer(range(0, 20, 2), epoch=1)
    assert client.finish()["trace_hash"] == clean_hash


def test_a_repeated_request_acts_once(rig):
    client = RawClient(rig)
    fault = {"kind": "jam", "target": ELBOW, "severity": 1}
    counts = [len(client.request("inject", id_, fault=fault)["faults"]) for id_ in (7, 7, 8, 7)]
    assert counts == [1, 1, 2, 1]
    assert len(client.request("status")["faults"]) == 2


def test_bad_queries_get_a_reason_and_are_counted(rig):
    client = RawClient(rig)
    for key, message, expected in (
        ("join", b"", "malformed"),
        ("join", client.join | {"version": 2}, "protocol version 2"),
        ("join", client.join | {"padding": "x" * 2**20}, "the limit is 1048576"),
        ("join", client.join | {"token": 1, "inputs": ["arm.knee"]}, "no input `arm.knee`"),
        ("join", client.join | {"token": 1, "inputs": [SPEED, SPEED]}, "claimed twice"),
        ("control", b"[" * 100_000, "malformed"),
        ("control", {"version": 1, "request": {"op": "explode"}}, "unknown variant `explode`"),
        ("control", {"version": 1, "request": {"op": "step", "steps": -1}}, "malformed"),
    ):
        assert expected in client.get(key, message)["error"]
    assert client.get("join", client.join | {"run": client.run + 1}) is None
    assert client.get("join", client.join | {"from_a_later_release": True})["seated"]
    client.answer(range(0, 20, 2))
    counters = client.finish()["counters"]
    expected = {"malformed": 4, "wrong_version": 1, "oversized": 1, "stale": 1}
    assert expected.items() <= counters.items()
