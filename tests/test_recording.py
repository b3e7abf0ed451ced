"""Recordings, as two readers that share no code with twinstep see them."""

import json
import re
import resource
import shutil
import subprocess
import time
from collections import defaultdict

import numpy as np
import pytest
from conftest import BINARY
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import RigidTransform, Rotation

MOUNTED_PAIR = """
format = 1
duration = "0.1 s"

[plant.left]
robot = "ur5"

[plant.right]
robot = "ur10e"
mounting = [1.0, -0.5, 0.8, 0.3, -0.2, 1.1]
"""


def read(path):
    """Each topic's times in ns and messages, by mcap-ros2-support, with checksums verified."""
    topics = defaultdict(list)
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, record, message in reader.iter_decoded_messages():
            topics[channel.topic].append((record.log_time, message))
    return dict(topics)


def read_by_rosbags(path):
    topics = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, stamp, data in reader.messages():
            topics[connection.topic].append((stamp, reader.deserialize(data, connection.msgtype)))
    return dict(topics)


def document(topics, name):
    ((_, message),) = topics[f"/twin/{name}"]
    return json.loads(message.data)


def outputs(topics):
    """Every output by name, over all samples."""
    names = [signal["name"] for signal in document(topics, "interface")["outputs"]]
    columns = np.array([message.data for _, message in topics["/twin/outputs"]]).T
    return dict(zip(names, columns, strict=True))


def pose(translation, quaternion):
    return RigidTransform.from_components(translation, Rotation.from_quat(quaternion))


def assert_transforms_reach_the_tool(topics, plant, namespace, tool):
    signals = outputs(topics)
    rows = {stamp: row for row, (stamp, _) in enumerate(topics["/twin/outputs"])}
    ((_, fixed),) = topics[f"{namespace}/tf_static"]
    for stamp, moving in topics[f"{namespace}/tf"][::5]:
        edges = {edge.child_frame_id: edge for edge in [*fixed.transforms, *moving.transforms]}
        frame, found = tool, RigidTransform.identity()
        while frame != "world":
            shift, turn = edges[frame].transform.translation, edges[frame].transform.rotation
            found = pose([shift.x, shift.y, shift.z], [turn.x, turn.y, turn.z, turn.w]) * found
            frame = edges[frame].header.frame_id
        parts = ["x", "y", "z", "qx", "qy", "qz", "qw"]
        recorded = [signals[f"{plant}.tool_{part}"][rows[stamp]] for part in parts]
        expected = pose(recorded[:3], recorded[3:])
        np.testing.assert_allclose(found.as_matrix(), expected.as_matrix(), atol=1e-9)


@pytest.fixture(scope="module")
def path(default_run):
    return default_run[0] / "run.mcap"


@pytest.fixture(scope="module")
def topics(path):
    return read(path)


def test_two_readers_decode_every_message_alike(path, topics):
    other = read_by_rosbags(path)
    stamps = [{k: [stamp for stamp, _ in v] for k, v in each.items()} for each in (topics, other)]
    assert stamps[0] == stamps[1]
    np.testing.assert_equal(outputs(topics), outputs(other))
    with open(path, "rb") as file:
        reader = make_reader(file)
        assert reader.get_header().profile == "ros2"
        assert reader.get_summary().statistics.message_count == sum(map(len, topics.values()))
        assert [m.metadata for m in reader.iter_metadata()] == [{"format_version": "1"}]


def test_standard_types_equal_those_of_ros(path):
    ros = get_typestore(Stores.ROS2_JAZZY)
    with AnyReader([path]) as reader:
        types = {c.msgtype for c in reader.connections if "twinstep" not in c.msgtype}
        assert len(types) == 4
        for name in types:
            assert reader.typestore.hash_rihs01(name) == ros.hash_rihs01(name), name


def test_playback_stays_under_twin_and_latches_what_is_sent_once(path):
    with AnyReader([path]) as reader:
        offers = {c.topic: c.ext.offered_qos_profiles[0] for c in reader.connections}
    assert all(topic.startswith("/twin/") for topic in offers)
    latched = {topic for topic, qos in offers.items() if qos.durability.name == "TRANSIENT_LOCAL"}
    names = ["robot_description", "tf_static", "scenario", "interface"]
    assert latched == {f"/twin/{name}" for name in names}


def test_joint_and_gear_states_hold_the_outputs_of_their_names(topics):
    signals = outputs(topics)
    gear = ["wind_up", "friction_torque", "transmission_error", "temperature"]
    for topic, fields in [
        ("joint_states", {"position": "position", "velocity": "velocity", "effort": "current"}),
        ("gear_states", {"torque": "gear_torque", **{name: name for name in gear}}),
    ]:
        stamps, messages = zip(*topics[f"/twin/{topic}"], strict=True)
        assert stamps == tuple(
            m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for m in messages
        )
        assert set(np.diff(stamps)) == {2_000_000}
        assert len(messages[0].name) == 6
        for field, quantity in fields.items():
            expected = [signals[f"arm.{joint}.{quantity}"] for joint in messages[0].name]
            np.testing.assert_equal(np.array([getattr(m, field) for m in messages]).T, expected)


def test_transforms_lead_from_the_world_to_the_tool(topics):
    assert set(np.diff([stamp for stamp, _ in topics["/twin/tf"]])) == {20_000_000}
    assert_transforms_reach_the_tool(topics, "arm", "/twin", "tool0")


def test_two_mounted_arms_have_frames_of_their_own(twinstep):
    twinstep("run", twinstep.write("pair.toml", MOUNTED_PAIR), "--out", "out")
    topics = read(twinstep.folder / "out" / "run.mcap")
    for plant in ["left", "right"]:
        assert_transforms_reach_the_tool(topics, plant, f"/twin/{plant}", f"{plant}_tool0")
        assert f'"{plant}_tool0"' in topics[f"/twin/{plant}/robot_description"][0][1].data


def test_the_scenario_its_faults_and_the_summary_are_there(default_run, topics):
    summary = default_run[1]
    assert document(topics, "summary")["trace_hash"] == summary["trace_hash"]
    assert topics["/twin/outputs"][-1][0] == round(summary["simulated_seconds"] * 1e9)
    planned = document(topics, "scenario")["faults"]
    events = topics["/twin/fault_events"]
    assert len(events) == len(planned) > 0
    for (stamp, event), fault in zip(events, planned, strict=True):
        assert (event.kind, event.target) == (fault["kind"], fault["target"])
        assert (event.severity, event.active) == (fault["severity"], True)
        assert stamp == event.tick * 1_000_000 == float(fault["start"].removesuffix(" s")) * 1e9


def test_a_killed_twin_leaves_a_file_that_opens_up_to_its_last_second(twinstep):
    twin = twinstep.start(
        "run", "hold", "--set", "duration=600", "--set", "record_period=2 ms", "--out", "out"
    )
    path = twinstep.folder / "out" / "run.mcap"
    sizes = set()
    # The third size is past the start of the file, so by then the clock runs.
    while len(sizes - {0}) < 3:
        assert twin.poll() is None, twin.stderr.read()
        sizes.add(path.stat().st_size if path.exists() else 0)
        time.sleep(0.05)
    time.sleep(2)
    twin.kill()
    twin.wait()
    for topics in [read(path), read_by_rosbags(path)]:
        assert "/twin/summary" not in topics
        stamps = [stamp for stamp, _ in topics["/twin/joint_states"]]
        assert stamps[-1] >= 1e9
        assert stamps == list(range(0, stamps[-1] + 1, 2_000_000))


def assert_stops_clearly(done, cause, path):
    assert done.returncode == 3, done.stderr
    assert cause in done.stderr
    assert "run.mcap" in done.stderr
    assert "panicked" not in done.stderr
    assert len(read(path)["/twin/outputs"]) == len(read_by_rosbags(path)["/twin/outputs"]) > 100
    number, unit = re.search(r"readable up to ([\d.]+) (m?s)", done.stderr).groups()
    last = max(messages[-1][0] for messages in read(path).values())
    assert round(float(number) * {"s": 1e9, "ms": 1e6}[unit]) == last


def test_replay_tells_damage_in_the_middle_from_a_file_that_was_cut_short(twinstep, path):
    whole = path.read_bytes()
    with open(path, "rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    middle, last = (chunks[index].chunk_start_offset for index in (len(chunks) // 2, -1))
    copy = twinstep.folder / "copy.mcap"
    # A chunk's opcode becomes none, a private one and the end of the data. Then its length grows.
    changes = [(start, opcode) for start in (middle, last) for opcode in (0, 0x86, 0x0F)]
    for place, byte in [*changes, (middle + 4, 1), (middle + 3, whole[middle + 3] ^ 0x80)]:
        copy.write_bytes(whole[:place] + bytes([byte]) + whole[place + 1 :])
        assert "is damaged" in twinstep("replay", copy, code=2).stderr
    copy.write_bytes(whole[: middle + 100])
    assert twinstep.json("replay", copy)["cut_short"]


def test_a_full_disk_stops_the_run_and_leaves_a_readable_file(tmp_path):
    # The mount is private to these commands, and goes when they end.
    mount = "mkdir -p disk && mount -t tmpfs -o size=2m tmpfs disk"
    shell = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "check": False}
    if not shutil.which("unshare") or subprocess.run([*shell, mount], **options).returncode:
        pytest.skip("a small file system cannot be mounted here")
    run = '"$0" run --in-process --out disk/out; code=$?; cp disk/out/run.mcap .; exit $code'
    done = subprocess.run([*shell, f"{mount} && {run}", BINARY], **options)
    assert_stops_clearly(done, "the disk is full", tmp_path / "run.mcap")


def test_a_limit_on_file_size_stops_the_run_and_leaves_a_readable_file(twinstep):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20))

    twin = twinstep.start("run", "--in-process", "--out", "out", preexec_fn=limit)
    streams = twin.communicate()
    done = subprocess.CompletedProcess(twin.args, twin.returncode, *streams)
    assert_stops_clearly(done, "limit on file size", twinstep.folder / "out" / "run.mcap")
