"""An arm's log as other tools export it: ROS's echo tools, ROS 1 bags, split bags and dates."""

import json
import os
import struct
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest
import test_logs
import test_rollover
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation
from test_logs import DRIVER_ORDER, compare, mixed, on, only, refusal, write_mcap

recording, states, whole = test_logs.recording, test_logs.states, test_logs.whole

ROS1 = get_typestore(Stores.ROS1_NOETIC)
for name in ["tf/msg/tfMessage", "tf2_msgs/msg/TFMessage"]:
    if name not in ROS1.types:
        ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
LISTS = {"position": "actual_q", "velocity": "actual_qd", "effort": "actual_current"}
ARM = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
ARM = [f"{name}_joint" for name in ARM]


def as_table(states):
    """The messages under RTDE's names, with the time in ns."""
    stamps = [one.header.stamp.sec * 10**9 + one.header.stamp.nanosec for one in states]
    table = pd.DataFrame({"timestamp": stamps})
    for key, stem in LISTS.items():
        table[[f"{stem}_{i}" for i in range(6)]] = [getattr(one, key) for one in states]
    return table


def save(twinstep, table, **options):
    table.to_csv(twinstep.folder / "log.csv", index=False, **options)
    return "log.csv"


def echoed(table, ros2):
    """The table as `ros2 topic echo --csv` or `rostopic echo -p` prints the driver's messages."""
    lists = {f"name{i}": ARM[joint] for i, joint in enumerate(DRIVER_ORDER)}
    for key, stem in LISTS.items():
        lists |= {f"{key}{i}": table[f"{stem}_{joint}"] for i, joint in enumerate(DRIVER_ORDER)}
    if ros2:
        sec, nanosec = divmod(table.timestamp, 10**9)
        rows = pd.DataFrame({"sec": sec, "nanosec": nanosec, "frame": "base_link", **lists})
        return rows.to_csv(index=False, header=False)
    header = {"header.seq": table.index, "header.stamp": table.timestamp, "header.frame_id": ""}
    rows = pd.DataFrame(header | lists).add_prefix("field.")
    rows.insert(0, "%time", table.timestamp + table.index % 7 * 250_000)
    return rows.to_csv(index=False)


def dated(table):
    times = pd.to_datetime(table.timestamp, utc=True)
    return table.assign(timestamp=[time.isoformat(timespec="microseconds") for time in times])


def measured(data, name):
    table = pd.read_csv(data / "ur10e" / name)
    stamps = 1_700_000_000 * 10**9 + (table.timestamp * 1e9).round().astype(int)
    names = [f"{stem}_{i}" for stem in LISTS.values() for i in range(6)]
    return table[["timestamp", *names]].assign(timestamp=stamps)


@pytest.mark.parametrize("form", ["rostopic", "ros2", "dates"])
def test_a_real_arm_s_payload_is_found_in_each_export(twinstep, data, form):
    table = measured(data, "unknown_payload.csv")
    text = dated(table).to_csv(index=False) if form == "dates" else echoed(table, form == "ros2")
    child = twinstep.start("compare", twinstep.write("log.csv", text), "--robot", "ur10e", "--json")
    (finding,) = json.loads(child.communicate()[0])["findings"]
    assert finding["cause"] == "payload" and finding["size"] == pytest.approx(2.80, abs=0.02)


def test_text_cells_with_spaces_give_a_real_arm_no_fault(twinstep, data):
    table = measured(data, "no_payload.csv").assign(**{"digital in": 0})
    table.insert(13, "program", "cycle 1")
    log = save(twinstep, table, sep="\t")
    assert twinstep.json("compare", log, "--robot", "ur10e")["findings"] == []


@pytest.mark.parametrize("ros2", [False, True])
def test_echoed_messages_are_read_among_those_of_a_gripper(twinstep, states, whole, ros2):
    text = echoed(as_table(states), ros2)
    assert compare(twinstep, twinstep.write("log.csv", text)) == whole
    gripper = "5,0,,finger,0.01,,\n" if ros2 else "5,0,5,,finger,0.01\n"
    lines = text.splitlines(keepends=True)
    shared = "".join(line + gripper for line in lines)
    assert compare(twinstep, twinstep.write("log.csv", shared)) == whole
    lines.insert(9, "A message was lost!!!\n")
    rows, notes, _ = compare(twinstep, twinstep.write("log.csv", "".join(lines)[:-5]))
    assert rows == whole[0] - 1 and "cut off" in notes and "not whole messages: 1" in notes
    assert "`elbow_joint`" in refusal(twinstep, twinstep.write("x.csv", text.replace("elbow", "k")))


def test_times_may_be_dates_or_seconds_and_nanoseconds(twinstep, states, whole):
    table = as_table(states)
    assert compare(twinstep, save(twinstep, dated(table))) == whole
    naive = table.assign(timestamp=pd.to_datetime(table.timestamp))
    assert compare(twinstep, save(twinstep, naive, sep="\t")) == whole
    table["stamp_sec"], table["stamp_nanosec"] = divmod(table.pop("timestamp"), 10**9)
    assert compare(twinstep, save(twinstep, table)) == whole


def test_whole_seconds_get_a_warning(twinstep, states):
    table = as_table(states + states[::-1] + states)
    table["timestamp"] = table.index // 500
    notes = compare(twinstep, save(twinstep, table), "--no-velocity", "--trust-units")[1]
    assert "resolution of only 1.000 s" in notes


def test_pairs_map_whole_vectors(twinstep, states, whole):
    table = as_table(states)
    names = ["clock", *(f"J{i}_angle" for i in range(1, 7)), *(f"w{i}" for i in range(6))]
    log = save(twinstep, table.set_axis([*names, *(f"{j} amps x" for j in ARM)], axis=1))
    pairs = "timestamp=clock[ns],actual_q=angle,actual_qd=w,actual_current=* amps x"
    assert compare(twinstep, log, "--columns", pairs) == whole
    log = save(twinstep, table, header=False)
    assert compare(twinstep, log, "--columns", "time[ns]=1,q=2,qd=8,current=14") == whole


def test_named_columns_may_include_a_gripper_s(twinstep, states, whole):
    table = as_table(states)
    rows = pd.DataFrame({"time [ns]": table.timestamp, "name_0": "finger"})
    rows[[f"name_{i + 1}" for i in range(6)]] = ARM
    for key, stem in LISTS.items():
        rows[f"{key}_0"] = 0.01
        rows[[f"{key}_{i + 1}" for i in range(6)]] = table[[f"{stem}_{i}" for i in range(6)]]
    assert compare(twinstep, save(twinstep, rows)) == whole


def test_a_bag_split_by_index_name_and_date_is_read_in_order(twinstep, states, whole):
    messages, bag = on("/joint_states", states), twinstep.folder / "bag"
    bag.mkdir()
    names = [f"{part}_my_bag_2026_06_01-10_{part:02}_{59 - part}.mcap" for part in range(12)]
    for part, name in enumerate(names):
        write_mcap(bag / name, messages[part * 65 : part * 65 + 65])
    assert compare(twinstep, bag) == whole
    # With any other names, the metadata give the order.
    others = [f"part {letter}.mcap" for letter in "zyxwvutsrqpo"]
    for name, other in zip(names, others, strict=True):
        (bag / name).rename(bag / other)
    assert "several bags" in refusal(twinstep, bag)
    listed = "".join(f'    - "{name}"\n' for name in others)
    (bag / "metadata.yaml").write_text(f"  relative_file_paths:\n{listed}  files:\n    - path: x\n")
    assert compare(twinstep, bag) == whole
    (bag / others[-1]).unlink()
    assert compare(twinstep, bag)[:2] == (715, "the log is cut off, and is read up to that point")


def in_ros1(value):
    """A ROS 2 message as that of ROS 1."""
    if isinstance(value, list):
        return [in_ros1(item) for item in value]
    if not is_dataclass(value):
        return value
    names = [field.name for field in fields(value) if field.name != "__msgtype__"]
    number = {"seq": 7} if value.__msgtype__ == "std_msgs/msg/Header" else {}
    values = {name: in_ros1(getattr(value, name)) for name in names}
    return ROS1.types[value.__msgtype__](**number, **values)


def write_ros1(path, messages, compression=None):
    writer = Writer(path)
    if compression:
        writer.set_compression(Writer.CompressionFormat[compression])
    writer.chunk_threshold = 20_000
    with writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        topics = {name: writer.add_connection(name, kinds[name], typestore=ROS1) for name in kinds}
        for topic, time, message in messages:
            writer.write(topics[topic], time, ROS1.serialize_ros1(message, kinds[topic]))
    return path


def arm_in_ros1(states):
    return on("/joint_states", [in_ros1(only(state, DRIVER_ORDER)) for state in states])


def records(bag):
    """The header of each top-level record, where its data's length is, and where it ends."""
    at = len("#ROSBAG V2.0\n")
    while at < len(bag):
        middle = at + 4 + struct.unpack_from("<I", bag, at)[0]
        end = middle + 4 + struct.unpack_from("<I", bag, middle)[0]
        yield bag[at:middle], middle, end
        at = end


@pytest.mark.parametrize("compression", [None, "LZ4", "BZ2"])
def test_a_ros1_bag_is_read_whole_unindexed_or_cut(twinstep, states, whole, compression):
    gripper = replace(only(states[0], [0]), name=["finger"], effort=np.zeros(0))
    messages = mixed(arm_in_ros1(states), on("/joint_states", [in_ros1(gripper)] * 99))
    path = write_ros1(twinstep.folder / "a.bag", messages, compression)
    assert compare(twinstep, path) == whole

    # A killed recorder leaves no index, and no length for its last chunk.
    bag = bytearray(path.read_bytes())
    *_, (_, middle, end) = (one for one in records(bag) if b"op=\x05" in one[0])
    active = bag[:end]
    index = active.index(b"index_pos=") + len("index_pos=")
    active[index : index + 8], active[middle : middle + 4] = bytes(8), bytes(4)
    (twinstep.folder / "a.bag.active").write_bytes(active)
    rows, notes, errors = compare(twinstep, "a.bag.active")
    assert (rows, "", errors) == whole and "cut off" in notes

    os.truncate(path, len(bag) * 6 // 10)
    rows, notes, _ = compare(twinstep, path)
    assert len(states) / 3 < rows < len(states) and "cut off" in notes
    os.truncate(path, len(bag))
    assert compare(twinstep, path)[:2] == (pytest.approx(rows, abs=1), notes)
    os.truncate(path, 100)
    assert "cut off before" in refusal(twinstep, path)
    bag[middle + 4 : middle + 12] = b"\x07" * 8
    path.write_bytes(bag)
    assert "damaged" in refusal(twinstep, path)


def test_a_split_ros1_bag_is_read_and_other_formats_are_refused(twinstep, states, whole):
    messages, folder = arm_in_ros1(states), twinstep.folder / "bag"
    folder.mkdir()
    for part in range(2):
        name = f"arm_2026-06-01-10-0{part}-00_{part}.bag"
        write_ros1(folder / name, messages[part * 400 : part * 400 + 400], "LZ4")
    assert compare(twinstep, folder) == whole
    (twinstep.folder / "odd.bag").write_bytes(
        (folder / name).read_bytes().replace(b"=lz4", b"=zip")
    )
    assert "rosbag decompress" in refusal(twinstep, "odd.bag")
    assert "rosbag fix" in refusal(twinstep, twinstep.write("old.bag", "#ROSRECORD V1.2\n"))


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
def test_a_vehicle_s_ros1_bag_reads_like_its_ros2_bag(twinstep, topic):
    time = np.arange(300) / 100
    drive = pd.DataFrame(0.0, index=range(300), columns=[*test_rollover.IMU, "steer"])
    drive = drive.assign(time=time, speed=20.0, acceleration_y=time, acceleration_z=9.81)
    drive["angular_velocity_z"] = time / 20
    turn = Rotation.from_euler("xz", [3.0, 1.2])
    mount = test_rollover.transform("/base_link", "/imu_link", [0, 0, 0], turn)
    bag = test_rollover.write_bag(twinstep.folder / "bag", drive, [mount], turn)
    _, wanted = test_rollover.assess(twinstep, bag)
    with test_logs.AnyReader([bag]) as reader:
        messages = [
            (one.topic, at, in_ros1(reader.deserialize(raw, one.msgtype)))
            for one, at, raw in reader.messages()
        ]
    if topic == "/tf":
        # ROS 1's tf repeats a fixed transform, among those that move.
        moves = [test_rollover.transform("odom", "base_link", [x, 0, 0], turn) for x in range(3)]
        sent = [ROS1.types["tf/msg/tfMessage"](in_ros1([mount, move])) for move in moves]
        messages = on(topic, sent) + [one for one in messages if one[0] != "/tf_static"]
    _, found = test_rollover.assess(twinstep, write_ros1(twinstep.folder / "a.bag", messages))
    assert found.equals(wanted) and wanted.ltr.max() > 0.2
