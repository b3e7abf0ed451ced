"""`twinstep rollover` on tables, bags and recordings, and the controller that brakes."""

import json
from time import sleep

import numpy as np
import pandas as pd
import pytest
from conftest import Twinstep
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

FORCE = [f"acceleration_{axis}" for axis in "xyz"]
RATE = [f"angular_velocity_{axis}" for axis in "xyz"]
IMU = ["time", "speed", *FORCE, *RATE]
MEASURED = ["time", "speed", "steer", "yaw_rate", "lateral_acceleration", "roll", "roll_rate"]
TYPES = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_800_000_000


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The recording of the truck's fishhook."""
    runner = Twinstep(tmp_path_factory.mktemp("fishhook"))
    runner("run", "fishhook", "--out", "out")
    return runner.folder / "out" / "run.mcap"


@pytest.fixture(scope="module")
def drive(recording):
    """Its signals, under the names of a log's columns."""
    with AnyReader([recording]) as reader:
        rows = {"/twin/interface": {}, "/twin/outputs": {}}
        for connection, time, raw in reader.messages():
            if connection.topic in rows:
                rows[connection.topic][time] = reader.deserialize(raw, connection.msgtype).data
    names = [signal["name"] for signal in json.loads(rows["/twin/interface"][0])["outputs"]]
    outputs = rows["/twin/outputs"]
    table = pd.DataFrame(list(outputs.values()), columns=[n.split(".")[-1] for n in names])
    table = table.loc[:, ~table.columns.duplicated()].assign(time=np.array(list(outputs)) / 1e9)
    return table.assign(**{name: table[f"true_{name}"] for name in MEASURED[3:]})


def assess(twinstep, log, *flags, vehicle="truck"):
    """The answer and the table for a log, which may be a data frame."""
    if isinstance(log, pd.DataFrame):
        log = twinstep.write("log.csv", log.to_csv(index=False))
    arguments = ["--vehicle", vehicle, "--out", "out.csv", "--force"]
    answer = twinstep.json("rollover", log, *arguments, *flags)
    return answer, pd.read_csv(twinstep.folder / "out.csv")


def refusal(twinstep, log, *flags):
    if isinstance(log, pd.DataFrame):
        log = twinstep.write("log.csv", log.to_csv(index=False))
    before = set(twinstep.folder.iterdir())
    done = twinstep("rollover", log, "--vehicle", "truck", "--out", "no.csv", *flags, code=2)
    assert set(twinstep.folder.iterdir()) == before
    return done.stderr


def test_the_outside_van_is_estimated_without_reading_its_truth(twinstep, data):
    log, van = data / "van" / "ramp_steer.csv", data / "van" / "van.toml"
    given = pd.read_csv(log)
    answer, out = assess(twinstep, log, vehicle=van)
    error = (out.ltr - given.true_ltr).abs().mean(skipna=False)
    assert list(out.columns[:3]) == ["time", "ltr", "time_to_threshold"]
    assert out.time.equals(given.time) and out.time_to_threshold.between(0, 0.5).all()
    assert error < 0.015 and answer["mean_absolute_error"] == pytest.approx(error, abs=1e-6)
    assert answer["peak_ltr"] == pytest.approx(given.true_ltr.max(), abs=0.02)

    blind, same = assess(twinstep, given.drop(columns="true_ltr").iloc[:, ::-1], vehicle=van)
    assert same.equals(out) and blind["mean_absolute_error"] is None


def test_the_outside_van_is_estimated_from_an_imu_and_a_turned_one_is_caught(twinstep, data):
    given, van = pd.read_csv(data / "van" / "ramp_steer.csv"), data / "van" / "van.toml"
    to_body, zero = Rotation.from_euler("x", given[["roll"]].to_numpy()).inv(), 0 * given.time
    forward = np.gradient(given.speed, given.time)
    log = given[["time", "speed", "true_ltr"]].copy()
    log[FORCE] = to_body.apply(np.c_[forward, given.lateral_acceleration, zero + 9.81])
    log[RATE] = to_body.apply(np.c_[given.roll_rate, zero, given.yaw_rate])
    answer, straight = assess(twinstep, log, vehicle=van)
    assert answer["mean_absolute_error"] == pytest.approx(0.030, abs=0.001)

    for yaw in (np.pi / 2, -np.pi / 2):
        turned = log.copy()
        for axes in (FORCE, RATE):
            turned[axes] = Rotation.from_euler("z", -yaw).apply(np.array(log[axes]))
        assert "rotated about z" in refusal(twinstep, turned)
        answer, out = assess(twinstep, turned, "--trust-units", vehicle=van)
        assert (out.level[300:] == "unknown").all() and "impossible bank" in str(answer["notes"])
        _, out = assess(twinstep, turned, "--mounting", f"0,0,0,0,0,{yaw}", vehicle=van)
        assert np.allclose(out.ltr, straight.ltr, atol=1e-5)


def test_a_recording_is_scored_and_drawn(twinstep, recording, drive):
    answer, out = assess(twinstep, recording)
    assert len(out) == answer["samples"] == len(drive) and answer["unknown_samples"] == 0
    assert answer["mean_absolute_error"] < 0.015 and answer["estimator"] == "full"
    assert answer["peak_ltr"] == pytest.approx(drive.true_ltr.abs().max(), abs=0.03)
    assert 1 < answer["warnings"][0]["start"] < drive.time[drive.true_ltr > 0.8].min() - 0.15
    page = (twinstep.folder / "out.html").read_text()
    assert "ISO-LTR" in page and "LTR ±0.8" in page
    assert np.allclose(assess(twinstep, drive[[*IMU, "steer"]])[1].ltr, out.ltr, atol=2e-6)

    learned, other = assess(twinstep, recording, "--estimator", "lstm")
    assert learned["estimator"] == "lstm" and learned["mean_absolute_error"] < 0.02
    assert not other.ltr.equals(out.ltr)
    assert "steering" in refusal(twinstep, drive[IMU], "--estimator", "lstm")


@pytest.mark.parametrize(
    "columns, most",
    [
        (MEASURED, 0.015),
        (IMU, 0.015),
        (["time", "lateral_acceleration", "roll"], 0.02),
        (["time", "lateral_acceleration"], 0.03),
        (["time", "speed", "yaw_rate"], 0.1),
        (["time", "speed", *FORCE[1:], "roll_rate", "yaw_rate"], 0.025),
    ],
)
def test_optional_columns_may_be_absent(twinstep, drive, columns, most):
    answer, _ = assess(twinstep, drive[[*columns, "true_ltr"]])
    assert answer["mean_absolute_error"] < most and answer["warning_count"] > 0


def test_a_spreadsheet_s_file_with_units_in_its_names_reads_like_a_clean_one(twinstep, drive):
    _, clean = assess(twinstep, drive[MEASURED])
    names = ["Time [ms]", "Speed (km/h)", "steer_deg", "Yaw rate (°/s)"]
    names += ["Lateral acceleration (g)", "Roll (°)", "roll_rate (rad/s)"]
    degree = 180 / np.pi
    table = (drive[MEASURED] * [1e3, 3.6, degree, degree, 1 / 9.81, degree, 1]).set_axis(
        names, axis=1
    )
    text = "Test drive\r\n" + table.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    (twinstep.folder / "sheet.csv").write_bytes(text.encode("utf-16"))
    _, out = assess(twinstep, "sheet.csv")
    assert np.allclose(out.iloc[:, :3], clean.iloc[:, :3], atol=2e-4)
    assert "unknown unit" in refusal(twinstep, table.rename(columns={"Roll (°)": "Roll (gon)"}))


@pytest.mark.parametrize(
    "columns, changed, factor, words",
    [
        (MEASURED, ["roll", "roll_rate"], 57.3, "degrees"),
        (MEASURED, ["roll", "roll_rate"], 0, "far too small"),
        (MEASURED, ["roll_rate"], 57.3, "roll rate"),
        (MEASURED, ["yaw_rate"], 57.3, "yaw rate is far too large"),
        (MEASURED, ["steer"], 16, "steering wheel"),
        (MEASURED, ["speed"], 3.6, "km/h"),
        (MEASURED, ["roll", "roll_rate"], -1, "opposite signs"),
        (MEASURED, ["time"], 1000, "seconds"),
        (MEASURED, ["time"], 0, "seconds"),
        (IMU, RATE, 57.3, "degrees"),
        (IMU, FORCE, 1 / 9.81, "m/s²"),
    ],
)
def test_wrong_units_are_caught(twinstep, drive, columns, changed, factor, words):
    log = drive[columns].copy()
    log[changed] *= factor
    assert words in refusal(twinstep, log)


def test_gaps_and_bad_numbers_give_unknown_and_it_recovers(twinstep, drive):
    log = drive[IMU].copy()
    log.loc[300, "acceleration_y"], log.loc[350, "speed"] = np.nan, np.inf
    log.loc[600:, "time"] -= 50
    answer, out = assess(twinstep, log.drop(range(400, 450)))
    unknown = out[out.level == "unknown"]
    assert list(unknown.index) == [300, 350, 400, 550] and answer["unknown_samples"] == 4
    assert unknown.ltr.isna().all() and unknown.time_to_threshold.isna().all()
    assert out.ltr.iloc[-1] == pytest.approx(drive.true_ltr.iloc[-1], abs=0.03)
    log.loc[100, "time"] = np.nan
    assert "first in a row with no time" in str(assess(twinstep, log)[0]["notes"])


def test_bad_requests_are_refused_and_nothing_is_overwritten(twinstep, drive, default_run):
    assert "no column `speed`" in refusal(twinstep, drive[IMU].drop(columns="speed"))
    assert "no column `lateral_acceleration`" in refusal(twinstep, drive[["time", "true_ltr"]])
    assert "6 numbers" in refusal(twinstep, drive[IMU], "--mounting", "0,0,0")
    assert "radians" in refusal(twinstep, drive[IMU], "--mounting", "0,0,0,180,0,0")
    assert "`threshold`" in refusal(twinstep, drive[IMU], "--threshold", "80")
    assert "sensor_msgs/msg/Imu" in refusal(twinstep, default_run[0] / "run.mcap")
    assert "SQLite" in refusal(twinstep, twinstep.write("bag.db3", "SQLite format 3\0"))
    kept, log = twinstep.write("no.csv", "mine"), (twinstep.folder / "log.csv").read_text()
    assert "--force" in refusal(twinstep, "log.csv") and kept.read_text() == "mine"
    twinstep("rollover", "log.csv", "--vehicle", "truck", "--out", "log.csv", "--force", code=2)
    assert (twinstep.folder / "log.csv").read_text() == log


def message(kind, **fields):
    return TYPES.types[kind.replace("/", "/msg/")](**fields)


def header(time, frame):
    nanoseconds = round(time * 1e9)
    stamp = {"sec": EPOCH + nanoseconds // 10**9, "nanosec": nanoseconds % 10**9}
    stamp = message("builtin_interfaces/Time", **stamp)
    return message("std_msgs/Header", stamp=stamp, frame_id=frame)


def vector(values, kind="Vector3"):
    return message(f"geometry_msgs/{kind}", **dict(zip("xyzw", values, strict=False)))


def transform(parent, child, translation, rotation):
    rotation = vector(rotation.as_quat(), "Quaternion")
    pose = message("geometry_msgs/Transform", translation=vector(translation), rotation=rotation)
    fields = {"header": header(0, parent), "child_frame_id": child, "transform": pose}
    return message("geometry_msgs/TransformStamped", **fields)


def write_bag(folder, drive, transforms, rotation, plugin=StoragePlugin.MCAP):
    """One topic after another, with odometry at 20 Hz and the transforms last."""
    level, zero = vector([0, 0, 0, 1], "Quaternion"), vector([0, 0, 0])
    pose = message("geometry_msgs/Pose", position=vector([0, 0, 0], "Point"), orientation=level)
    pose = message("geometry_msgs/PoseWithCovariance", pose=pose, covariance=np.zeros(36))
    names = ["orientation", "angular_velocity", "linear_acceleration"]
    covariances = {f"{name}_covariance": np.zeros(9) for name in names}

    def imu(row):
        force, rate = (vector(rotation.inv().apply([row[n] for n in v])) for v in (FORCE, RATE))
        fields = dict(zip(names, [level, rate, force], strict=True), **covariances)
        return message("sensor_msgs/Imu", header=header(row["time"], "imu_link"), **fields)

    def odometry(row):
        twist = message("geometry_msgs/Twist", linear=vector([row["speed"], 0, 0]), angular=zero)
        twist = message("geometry_msgs/TwistWithCovariance", twist=twist, covariance=np.zeros(36))
        fields = {"child_frame_id": "base_link", "pose": pose, "twist": twist}
        return message("nav_msgs/Odometry", header=header(row["time"], "odom"), **fields)

    rows = drive.to_dict("records")
    topics = {
        "/imu/data": [(row["time"], imu(row)) for row in rows],
        "/odom": [(row["time"], odometry(row)) for row in rows[1::5]],
        "/steer": [(row["time"], message("std_msgs/Float64", data=row["steer"])) for row in rows],
        "/tf_static": [(0, message("tf2_msgs/TFMessage", transforms=transforms))],
    }
    with Writer(folder, version=9, storage_plugin=plugin) as writer:
        for topic, messages in topics.items():
            kind = messages[0][1].__msgtype__
            connection = writer.add_connection(topic, kind, typestore=TYPES)
            for time, sent in messages:
                # The recorder's clock is a minute ahead of the stamps.
                recorded = (EPOCH + 60) * 10**9 + round(time * 1e9)
                writer.write(connection, recorded, TYPES.serialize_cdr(sent, kind))
    return folder


def test_a_ros_bag_is_read_in_the_frame_of_its_imu(twinstep, drive):
    _, straight = assess(twinstep, drive[[*IMU, "steer"]])
    bracket, chip = Rotation.from_euler("z", 1.2), Rotation.from_euler("xy", [3.0, 0.3])
    chain = [
        transform("bracket", "imu_link", [0.5, 0, 0], chip),
        transform("base_link", "bracket", [1.0, 0, 0.7], bracket),
    ]
    centre = ",".join(map(str, np.add(bracket.apply([0.5, 0, 0]), [1.0, 0, 0.7])))
    bag = write_bag(twinstep.folder / "bag", drive, chain, bracket * chip)
    answer, out = assess(twinstep, bag, "--centre", centre, "--steer-topic", "/steer")
    assert np.allclose(out.time - EPOCH, straight.time, atol=1e-6)
    assert np.allclose(out.ltr, straight.ltr, atol=1e-3) and answer["unknown_samples"] == 0
    assert (out.level == straight.level).mean() > 0.98
    answer, off_centre = assess(twinstep, bag)
    assert "1.18, 0.47, 0.70 m from the centre" in str(answer["notes"])
    assert (off_centre.ltr - straight.ltr).abs().max() > 0.05
    assert "did you mean `/odom`" in refusal(twinstep, bag, "--speed-topic", "/odon")

    bare = write_bag(twinstep.folder / "bare", drive, [], bracket * chip, StoragePlugin.SQLITE3)
    assert "--mounting" in refusal(twinstep, bare)
    pose = ",".join(map(str, [0, 0, 0, *(bracket * chip).as_euler("xyz")]))
    assert np.allclose(assess(twinstep, bare, "--mounting", pose)[1].ltr, straight.ltr, atol=1e-3)


def test_a_damaged_recording_is_refused_and_one_without_its_end_is_read(twinstep, recording):
    whole = recording.read_bytes()
    middle = len(whole) // 2
    (twinstep.folder / "bad.mcap").write_bytes(whole[:middle] + bytes(64) + whole[middle + 64 :])
    assert "damaged" in refusal(twinstep, "bad.mcap")
    (twinstep.folder / "cut.mcap").write_bytes(whole[:-100])
    assert assess(twinstep, "cut.mcap")[0]["samples"] == assess(twinstep, recording)[0]["samples"]


def test_memory_and_the_page_do_not_grow_with_the_log(twinstep):
    def peak_memory(rows):
        lines = (f"{row / 100},{row % 500 / 100}\n" for row in range(rows))
        log = twinstep.write("long.csv", "time,lateral_acceleration\n" + "".join(lines))
        out = ["--out", str(twinstep.folder / "out.csv"), "--force", "--predictor", "ilpt"]
        child = twinstep.start("rollover", log, "--vehicle", "truck", *out)
        most = 0
        while child.poll() is None:
            with open(f"/proc/{child.pid}/status") as status:
                sizes = [line.split()[1] for line in status if line.startswith("RssAnon")]
            most = max([most, *map(int, sizes)])
            sleep(0.005)
        assert child.returncode == 0
        return most

    assert peak_memory(400_000) < 12_000  # kB; the table alone is 25 MB
    assert (twinstep.folder / "out.html").stat().st_size < 600_000


def test_braking_on_the_warning_keeps_upright_a_truck_that_otherwise_tips(twinstep):
    def run(*flags, code=0):
        return twinstep.json("run", "rollover_brake", "--out", "out", "--force", *flags, code=code)

    def stays_upright(summary):
        return next(c["passed"] for c in summary["checks"] if c["name"] == "Stays upright")

    assert not stays_upright(run("--set", "controller={}", code=1))
    bridged = run()
    assert stays_upright(bridged) and bridged["trace_hash"] == run("--in-process")["trace_hash"]
    gentle = run("--in-process", "--set", "plant.truck.driver.steering=[[1, 0], [2, 0.04]]", code=1)
    assert [check["passed"] for check in gentle["checks"]] == [False, True], "it must not brake"
    wrong = twinstep("run", "rollover_brake", "--set", "controller.guard.settings.brake=2", code=2)
    assert "`brake` cannot be 2" in wrong.stderr
