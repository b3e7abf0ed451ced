"""ROS 2 bags of an arm, written by `rosbags` and `mcap`. tests/twin/logs has the tables."""

import json
import os
import shutil
import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from conftest import Twinstep
from mcap import writer as mcap
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
KIND = "sensor_msgs/msg/JointState"
EPOCH = 1_800_000_000 * 10**9
PERIOD = 2_000_000
# The driver lists the joints by the alphabet.
DRIVER_ORDER = [2, 1, 0, 3, 4, 5]
TORQUE_PER_AMPERE = 101 * np.array([0.125] * 3 + [0.0922] * 3)


def stamped(state, nanoseconds):
    sec, nanosec = divmod(nanoseconds, 10**9)
    stamp = replace(state.header.stamp, sec=sec, nanosec=nanosec)
    return replace(state, header=replace(state.header, stamp=stamp))


def only(state, joints, prefix=""):
    """The message with these of its joints, in this order."""
    lists = {key: getattr(state, key)[joints] for key in ("position", "velocity", "effort")}
    return replace(state, name=[prefix + state.name[joint] for joint in joints], **lists)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    runner = Twinstep(tmp_path_factory.mktemp("logs"))
    runner("run", "--out", "out", "--in-process", "--set", "duration=1.5", "--set", "check=[]")
    return runner.folder / "out" / "run.mcap"


@pytest.fixture(scope="module")
def states(recording):
    """The run's joint states, with stamps as a real robot's."""
    with AnyReader([recording]) as reader:
        topic = [one for one in reader.connections if one.topic == "/twin/joint_states"]
        messages = reader.messages(topic)
        return [stamped(TYPES.deserialize_cdr(raw, KIND), EPOCH + at) for _, at, raw in messages]


def on(topic, states):
    """Each message with its topic and its time of recording, which is a minute late."""
    return [(topic, EPOCH + 60 * 10**9 + i * PERIOD, state) for i, state in enumerate(states)]


def mixed(*streams):
    return sorted((one for stream in streams for one in stream), key=lambda one: one[1])


def write_bag(folder, messages, plugin=StoragePlugin.SQLITE3, mode=CompressionMode.NONE):
    writer = Writer(folder, version=9, storage_plugin=plugin)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        topics = {name: writer.add_connection(name, kinds[name], typestore=TYPES) for name in kinds}
        for topic, time, message in messages:
            writer.write(topics[topic], time, TYPES.serialize_cdr(message, kinds[topic]))
    return folder


def write_mcap(path, messages, little_endian=True, kind=KIND, **options):
    with path.open("wb") as file:
        writer = mcap.Writer(file, **options)
        writer.start("ros2")
        schema = writer.register_schema(kind, "ros2msg", TYPES.generate_msgdef(KIND)[0].encode())
        names = {topic for topic, _, _ in messages}
        topics = {name: writer.register_channel(name, "cdr", schema) for name in names}
        for topic, time, message in messages:
            raw = TYPES.serialize_cdr(message, KIND, little_endian=little_endian)
            writer.add_message(topics[topic], time, bytes(raw), time)
        writer.finish()
    return path


def compare(twinstep, log, *flags):
    """The rows, the notes, and a figure of each joint that depends on every value read."""
    child = twinstep.start("compare", log, "--robot", "ur5", "--json", *map(str, flags))
    out, err = child.communicate()
    assert child.returncode in (0, 1), err
    answer = json.loads(out)
    assert all(note in err for note in answer["log"]["notes"])
    return answer["log"]["rows"], " ".join(answer["log"]["notes"]), answer["current_rmse"]


def refusal(twinstep, log, *flags):
    return twinstep("compare", log, "--robot", "ur5", *flags, code=2).stderr


@pytest.fixture(scope="module")
def whole(recording, states):
    """What the twin's own recording gives."""
    rows, notes, errors = compare(Twinstep(recording.parent), recording)
    assert rows == len(states) and not notes
    return rows, "", pytest.approx(errors, rel=1e-3)


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.parametrize("mode", ["NONE", "FILE", "MESSAGE"])
@pytest.mark.parametrize("plugin", list(StoragePlugin))
def test_a_bag_is_read_as_a_folder_or_a_file_and_left_alone(twinstep, states, whole, plugin, mode):
    messages = on("/joint_states", [only(state, DRIVER_ORDER) for state in states])
    bag = write_bag(twinstep.folder / "bag", messages, plugin, CompressionMode[mode])
    bag = bag.rename(twinstep.folder / "a bag?#%")
    before, changed = contents(bag), bag.stat().st_mtime_ns
    for path in [bag, *bag.iterdir()]:
        assert compare(twinstep, path) == whole
    assert contents(bag) == before and bag.stat().st_mtime_ns == changed


@pytest.mark.parametrize("compression", list(mcap.CompressionType))
def test_mcap_is_read_in_each_compression_and_as_far_as_a_cut(twinstep, states, whole, compression):
    # One chunk holds them all, so a cut leaves no chunk whole.
    other = on("/other", [only(state, [0], "other_") for state in states])
    messages = mixed(on("/joint_states", states), other)
    path = write_mcap(twinstep.folder / "a.mcap", messages, False, compression=compression)
    assert compare(twinstep, path) == whole
    size = path.stat().st_size
    os.truncate(path, size - 20)
    rows, notes, errors = compare(twinstep, path)
    assert (rows, "", errors) == whole and "cut off" in notes
    os.truncate(path, size * 6 // 10)
    rows, notes, _ = compare(twinstep, path)
    assert len(states) / 3 < rows < len(states) and "cut off" in notes
    # A loss of power leaves zeros in place of the rest.
    os.truncate(path, size)
    assert compare(twinstep, path)[:2] == (pytest.approx(rows, abs=1), notes)
    os.truncate(path, 100)
    assert "cut off before" in refusal(twinstep, path)


def test_a_type_s_short_name_will_do(twinstep, states, whole):
    messages = on("/joint_states", states)
    path = write_mcap(twinstep.folder / "a.mcap", messages, kind="sensor_msgs/JointState")
    assert compare(twinstep, path) == whole


def test_split_files_are_read_in_order_and_a_missing_one_is_noticed(twinstep, states, whole):
    messages, bag = on("/joint_states", states), twinstep.folder / "bag"
    bag.mkdir()
    for part in range(12):
        write_mcap(bag / f"bag_{part}.mcap", messages[part * 65 : part * 65 + 65])
    names = "".join(f"    - bag_{part}.mcap\n" for part in range(12))
    (bag / "metadata.yaml").write_text(f"  relative_file_paths:\n{names}")
    assert compare(twinstep, bag) == whole
    (bag / "bag_11.mcap").write_bytes(b"")
    (bag / "bag_10.mcap").unlink()
    assert compare(twinstep, bag)[:2] == (650, "the log is cut off, and is read up to that point")
    shutil.copy(bag / "bag_0.mcap", bag / "other_0.mcap")
    assert "several bags" in refusal(twinstep, bag)
    assert "holds no bag" in refusal(twinstep, twinstep.folder)


def test_a_cut_sqlite_bag_gives_the_messages_before_the_cut(twinstep, states):
    # So many that the table gets a third level of pages, which are written after the first rows.
    text = TYPES.types["std_msgs/msg/String"]
    filler = [("/filler", EPOCH + 10**12 + i, text(data="x" * 3500)) for i in range(700)]
    large = [("/filler", EPOCH, text(data="x" * 50_000))]
    bag = write_bag(twinstep.folder / "bag", large + on("/joint_states", states) + filler)
    (path,) = bag.glob("*.db3")
    raws = [bytes(TYPES.serialize_cdr(state, KIND)) for state in states]
    for size in (1_000_000, 200_000):
        os.truncate(path, size)
        pages = path.read_bytes()[: size // 4096 * 4096]
        rows, notes, _ = compare(twinstep, bag)
        assert rows == sum(raw in pages for raw in raws) > 300 and "cut off" in notes
    os.truncate(path, 5000)
    assert "damaged" in refusal(twinstep, bag)
    sqlite3.connect(twinstep.folder / "other.db").execute("CREATE TABLE a(b)").connection.close()
    assert "is not a bag" in refusal(twinstep, "other.db")


def test_a_killed_recorder_s_write_ahead_log_is_read_and_left_alone(twinstep, states, whole):
    messages = on("/joint_states", states)
    (path,) = write_bag(twinstep.folder / "open", messages[:100]).glob("*.db3")
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    rows = [(time, bytes(TYPES.serialize_cdr(state, KIND))) for _, time, state in messages[100:]]
    database.executemany("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", rows)
    database.commit()
    bag = shutil.copytree(path.parent, twinstep.folder / "killed")
    database.close()
    before = contents(bag)
    assert (bag / "open.db3-wal") in before
    assert compare(twinstep, bag) == whole and contents(bag) == before


def test_the_arm_is_found_among_other_joints_and_publishers(twinstep, states, whole):
    def bag(*streams):
        return write_mcap(twinstep.folder / "a.mcap", mixed(*streams))

    def arm(prefix, joints=DRIVER_ORDER, topic="/joint_states"):
        return on(topic, [only(state, joints, prefix) for state in states])

    fingers = replace(only(states[0], [0]), name=["finger"], effort=np.zeros(0))
    gripper = on("/joint_states", [stamped(fingers, 5)] * len(states))
    assert compare(twinstep, bag(arm("ur_"), gripper)) == whole
    assert compare(twinstep, bag(arm("", [5, 1, 3]), gripper, arm("", [0, 4, 2]))) == whole
    extra = [replace(only(one, [0, *range(6)]), name=["finger", *one.name]) for one in states]
    assert compare(twinstep, bag(on("/joint_states", extra), arm("", topic="/copy"))) == whole

    still = on("/joint_states", [only(states[0], DRIVER_ORDER, "right_")] * len(states))
    assert "`left_`, `right_`" in refusal(twinstep, bag(still, arm("left_")))
    assert compare(twinstep, "a.mcap", "--prefix", "left_") == whole
    assert "`lift_shoulder_pan_joint`" in refusal(twinstep, "a.mcap", "--prefix", "lift_")
    assert "--topic" in refusal(twinstep, bag(arm("", topic="/one"), arm("", topic="/two")))
    assert compare(twinstep, "a.mcap", "--topic", "two") == whole
    assert "did you mean `/two`" in refusal(twinstep, "a.mcap", "--topic", "/twoo")
    assert "`wrist_3_joint`, only: elbow" in refusal(twinstep, bag(arm("", list(range(5)))))
    bare = [replace(state, effort=np.zeros(0)) for state in states]
    assert "no efforts" in refusal(twinstep, bag(on("/joint_states", bare)))
    echo = on("/joint_states", [stamped(state, 7) for state in bare[::10]])
    rows, notes, errors = compare(twinstep, bag(arm(""), echo))
    assert (rows, "", errors) == whole and "have no efforts: 76" in notes


def test_stamps_and_units_in_a_bag(twinstep, states, whole):
    def bag(change):
        return write_mcap(twinstep.folder / "a.mcap", on("/joint_states", map(change, states)))

    for change, words in [
        (lambda one: stamped(one, 0), "timed by their receive time"),
        (lambda one: stamped(one, EPOCH), "timed by their receive time"),
        (lambda one: stamped(one, 0) if one.position[0] > -0.3 else one, "their receive time"),
        (lambda one: replace(one, effort=one.effort * TORQUE_PER_AMPERE), "torques in N·m"),
    ]:
        rows, notes, errors = compare(twinstep, bag(change))
        assert (rows, "", errors) == whole and words in notes
    assert compare(twinstep, "a.mcap", "--effort", "torque") == whole
    assert "--effort torque" in refusal(twinstep, "a.mcap", "--effort", "current")
    degrees = bag(lambda one: replace(one, position=np.degrees(one.position)))
    assert "degrees" in refusal(twinstep, degrees)
    assert compare(twinstep, bag(lambda one: replace(one, velocity=np.zeros(0))))[:2] == whole[:2]
    assert "--columns" in refusal(twinstep, "a.mcap", "--columns", "time,q")
