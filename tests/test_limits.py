"""Just past each limit of docs/reference/limits.md, the refusal is clear and cheap."""

import os
import resource
import struct
import subprocess

import pytest
from conftest import BINARY, ROOT

MIB = 1 << 20
LIMITS = (ROOT / "docs" / "reference" / "limits.md").read_text().replace(",", "")
ARM = '[plant.arm]\nrobot = "ur5"\n'
MCAP = b"\x89MCAP0\r\n"

# Each command reads the file that `{}` stands for.
SCENARIO = "signals {}"
URDF = "inspect {}"
LOG = "rollover {} --vehicle truck --out out.csv"
TRAJECTORY = "signals hold --set controller.c={kind='follower',trajectory.log='{}'}"
RECORDING = "replay {}"
SNAPSHOT = "run hold --restore {}"
CAMPAIGN = "campaign {}"
SCENE = "place --target 1,0,1,0,0,0 --scene {}"
WEIGHTS = "lstm score --weights {}"
DRIVES = "lstm infer {} --out out.safetensors"
MOTORS = "size --motors {}"
SIZING = "size {}"
GAIT = "signals prosthesis_bench --set plant.bench.gait.file={}"
ZENOH = "run hold --set duration=0.01 --zenoh-config {}"


def cap():
    """The kernel ends a process that passes either of these, so that its test fails."""
    resource.setrlimit(resource.RLIMIT_DATA, (256 * MIB, 256 * MIB))
    resource.setrlimit(resource.RLIMIT_CPU, (5, 5))


def refusal(folder, command, path):
    words = [word.replace("{}", str(path)) for word in command.split()]
    options = {"cwd": folder, "capture_output": True, "text": True, "timeout": 60}
    done = subprocess.run([BINARY, *words], preexec_fn=cap, check=False, **options)
    assert done.returncode == 2, done.stderr
    assert len(done.stderr) < 2000
    return done.stderr


def many(count, pattern):
    return "".join(pattern.replace("#", str(number)) for number in range(count))


def robot(body):
    return f"<robot>{body}</robot>"


def chain(joints):
    pivot = '<joint name="j{0}" type="continuous"><parent link="l{0}"/><child link="l{1}"/></joint>'
    return many(joints + 1, '<link name="l#"/>') + "".join(
        pivot.format(number, number + 1) for number in range(joints)
    )


def entity_bomb():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE robot [<!ENTITY e0 "ha">{levels}]><robot name="&e12;"/>'


def zstd(start, zeros):
    """A frame of `start` and then so many zeros, in four bytes for each 128 KiB of them."""
    raw = (len(start) << 3).to_bytes(3, "little") + start
    repeated = (128 << 13 | 2).to_bytes(3, "little") + b"\0"
    return b"\x28\xb5\x2f\xfd\x00\x38" + raw + repeated * (zeros >> 17) + b"\x01\0\0"


def chunk_bomb(stated_size):
    """An MCAP file of 128 kB with a chunk that unpacks to 4 GiB."""
    packed = zstd(b"", 4096 * MIB)
    chunk = struct.pack("<QQQII4sQ", 0, 0, stated_size, 1, 4, b"zstd", len(packed)) + packed
    return MCAP + struct.pack("<BQQ", 1, 8, 0) + struct.pack("<BQ", 6, len(chunk)) + chunk


WEAR = "{ kind = 'tooth_wear', target = 'arm.elbow_joint', severity = 0 },"
FOLLOWER = ARM + "[controller.c]\nkind = 'follower'\ntrajectory.waypoints = "
AGRIQ = "[plant.it]\nrobot = 'agriq'\n"
SWEEP = "scenario = 'pick_and_place'\n"
TRIANGLE = "{ corners = [[5, 5], [6, 5], [6, 6]] },"
COLUMNS = "time,lateral_acceleration,note\n"
GAIT_COLUMNS = "time,thigh,shank,vertical_force,horizontal_force\n"
MOTOR_COLUMNS = "inertia,rated_torque,peak_torque,max_rpm\n"

# What is past its limit, the command, the file, and the figure in both the refusal and the docs.
COUNTS = [
    ("nesting", SCENARIO, "x = " + "[" * 25 + "]" * 25, "24"),
    ("keys", SCENARIO, many(1025, "k# = 0\n"), "1024"),
    ("values", SCENARIO, "x = [" + "0," * 2_000_000 + "]", "4000000"),
    ("layers", SCENARIO, "extends = 'file'", "8"),
    ("plants", SCENARIO, many(65, "plant.a#.robot = 'ur5'\n"), "64"),
    ("controllers", SCENARIO, ARM + many(65, "[controller.c#]\n"), "64"),
    ("faults", SCENARIO, f"fault = [{WEAR * 1025}]\n{ARM}", "1024"),
    ("checks", SCENARIO, ARM + "[[check]]\nsignal = 'arm.tool_z'\nmax = 9\n" * 1025, "1024"),
    ("condition", SCENARIO, f"fault = [{WEAR[:-2]}, when = '{'x' * 1001}' }}]\n{ARM}", "1000"),
    ("waypoints", SCENARIO, f"{FOLLOWER}[{many(2001, '{time=1#,position=[0]},')}]", "2000"),
    ("time", SCENARIO, f"duration = '876601 h'\n{ARM}", "100 years"),
    ("fruit", SCENARIO, f"{AGRIQ}fruit = [{'{position=[1,1,1]},' * 1025}]", "1024"),
    ("route", SCENARIO, f"{AGRIQ}route = [{many(1025, '[#,0],')}]", "1024"),
    (
        "points",
        SCENARIO,
        f"[plant.it]\nvehicle = 'truck'\ndriver.speeds = [{many(10_001, '[#,1],')}]",
        "10000",
    ),
    ("rows", SCENE, f"rows = [{'{from=[5,5],to=[6,5],width=1,height=1},' * 257}]", "256"),
    ("regions", SCENE, f"keep_out = [{TRIANGLE * 33}]", "32"),
    ("corners", SCENE, f"keep_out = [{{ corners = [{many(65, '[#,5],')}] }}]", "64"),
    ("runs", CAMPAIGN, SWEEP + "repeats = 10_000_001", "10000000"),
    ("listed", CAMPAIGN, f"{SWEEP}vary.'plant.arm.gravity' = [{many(1025, '9.#1,')}]", "1024"),
    ("together", CAMPAIGN, f"{SWEEP}set.fault = [{WEAR * 17}]", "16"),
    ("elements", URDF, robot("<a>" * 64), "64"),
    ("attributes", URDF, robot("<a " + many(129, 'a#="" ') + "/>"), "128"),
    ("tags", URDF, robot("<a/>" * 999_999), "1000000"),
    ("links", URDF, robot(many(4097, '<link name="l#"/>')), "4096"),
    ("joints", URDF, robot(chain(257)), "256"),
    ("name", URDF, robot(f'<link name="{"x" * 257}"/>'), "256"),
    ("entities", URDF, entity_bomb(), "entities"),
    ("columns", LOG, many(4097, "c#,") + "\n1\n", "4096"),
    ("line", LOG, "x" * (256 * 1024 + 1), "256 KiB"),
    ("titles", LOG, "title\n" * 64 + COLUMNS + "0,0,\n", "64"),
    ("quote", LOG, COLUMNS + '0,0,"' + "\n" * 66 + '"\n', "quote"),
    ("gait", GAIT, GAIT_COLUMNS + many(200_001, "#e-5,0,0,0,0\n"), "200000"),
    ("cycle", SIZING, "time,speed,torque\n" + many(500_001, "#,1,1\n"), "500000"),
    ("motors", MOTORS, MOTOR_COLUMNS + "1,1,1,9\n" * 2001, "2000"),
    ("json", SNAPSHOT, "[" * 128 + "]" * 128, "128"),
    ("json5", ZENOH, "[" * 65 + "]" * 65, "64"),
    ("bag chunk", LOG, chunk_bomb(128 * MIB + 1), "128 MiB"),
    ("recording chunk", RECORDING, chunk_bomb(32 * MIB + 1), "32 MiB"),
    ("packed database", LOG, zstd(b"SQLite format 3\0", 16 * MIB), "2000"),
]


@pytest.mark.parametrize(("_", "command", "content", "figure"), COUNTS, ids=[c[0] for c in COUNTS])
def test_one_too_many_is_refused_with_the_limit(tmp_path, _, command, content, figure):
    path = tmp_path / ("file.urdf" if command == URDF else "file")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    error = refusal(tmp_path, command, path.name)
    assert figure in error and path.name in error and figure in LIMITS


SIZES = {SCENARIO: 16, URDF: 16, CAMPAIGN: 16, SCENE: 1, ZENOH: 1}
SIZES |= {SNAPSHOT: 64, WEIGHTS: 32, DRIVES: 512}


@pytest.mark.parametrize("command", SIZES)
def test_a_file_one_byte_too_large_is_refused_unread(tmp_path, command):
    path = tmp_path / ("file.urdf" if command == URDF else "file.any")
    path.touch()
    os.truncate(path, SIZES[command] * MIB + 1)
    limit = f"{SIZES[command]} MiB"
    assert f"limit of {limit}" in refusal(tmp_path, command, path.name) and limit in LIMITS


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        (SCENARIO, b"x = " + b"[" * 900_000, "nested more than"),
        (SCENARIO, b"\n" * (16 * MIB - 1) + b"x", "4000000"),
        (URDF, b"<a/>" * (4 * MIB), "1000000"),
        (LOG, chunk_bomb(1000), "damaged"),
        (RECORDING, chunk_bomb(1000), "damaged"),
        (LOG, zstd(MCAP, 65536 * MIB), "bag"),
    ],
    ids=["brackets", "lines", "tags", "bag that lies", "recording that lies", "packed bag"],
)
def test_a_file_within_the_size_limit_cannot_swell(tmp_path, command, content, cause):
    path = tmp_path / ("file.urdf" if command == URDF else "file")
    path.write_bytes(content)
    assert cause in refusal(tmp_path, command, path.name)


def test_a_line_of_64_gigabytes_is_refused_at_its_start(tmp_path):
    (tmp_path / "file").write_text(COLUMNS + "1" * MIB)
    os.truncate(tmp_path / "file", 65536 * MIB)
    assert "256 KiB" in refusal(tmp_path, LOG, "file")


@pytest.mark.parametrize("command", [*SIZES, LOG, TRAJECTORY, GAIT, MOTORS, RECORDING])
def test_what_would_never_end_or_never_open_is_refused(tmp_path, command):
    ending = ".urdf" if command == URDF else ".any"
    os.mkfifo(tmp_path / f"pipe{ending}")
    (tmp_path / f"zero{ending}").symlink_to("/dev/zero")
    (tmp_path / f"folder{ending}").mkdir()
    in_folder = "run.mcap" if command == RECORDING else "folder"
    for name, cause in [("pipe", "a pipe"), ("zero", "a device"), ("folder", in_folder)]:
        assert cause in refusal(tmp_path, command, name + ending).replace(name + ending, "")


def test_ten_times_the_job_takes_no_more_than_ten_times_the_memory(twinstep):
    figures = twinstep.json("bench", "scale")
    for streamed in ["duration", "trajectory_log", "vehicle_log"]:
        assert figures[f"{streamed}_memory_ratio"] < 1.5
    assert figures["plants_memory_ratio"] < 10
