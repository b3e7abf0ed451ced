"""Scenario and robot files: writing them out, reading them as saved, and refusing them."""

import re

import pytest

BRIEF = ["--in-process", "--set", "duration=0.2"]
ARM = '[plant.arm]\nrobot = "ur5"\n'
FOLLOWER = ARM + '[controller.c]\nkind = "follower"\n'
POSE = "position = [0, -1, 1, 0, 0, 0]"


def trace(twinstep, scenario, *more):
    return twinstep.json("run", scenario, *BRIEF, *more)["trace_hash"]


def test_every_built_in_can_be_written_out_and_works_the_same(twinstep):
    for builtin in twinstep.json("export")["builtins"]:
        twinstep("export", builtin["name"])
    original = trace(twinstep, "pick_and_place")
    assert trace(twinstep, "pick_and_place.toml") == original
    for setting in [
        "robot=ur5.toml",
        "urdf=ur5.urdf",
        "joint.wrist_*.gear.extends=hfus14.toml",
    ]:
        assert trace(twinstep, "pick_and_place", "--set", f"plant.arm.{setting}") == original
    assert "--force" in twinstep("export", "ur5", code=2).stderr


def test_an_edited_copy_that_a_built_in_hides_is_pointed_out(twinstep):
    twinstep("export", "ur5")
    twinstep("export", "ur5.urdf")
    assert not twinstep("inspect", "ur5.toml").stderr
    twinstep.write("ur5.urdf", (twinstep.folder / "ur5.urdf").read_text() + "<!-- edited -->")
    assert "write `ur5.urdf`" in twinstep("inspect", "ur5.toml").stderr
    for robot in ["ur5.toml", "ur5.urdf"]:
        assert f"plant.arm.robot={robot}" in twinstep("run", robot, code=2).stderr


def test_every_listed_fault_is_accepted(twinstep):
    faults = twinstep.json("faults", "hold")["faults"]
    fields = 'kind = "{kind}", target = "{target}", severity = {max_severity}'
    listed = ", ".join("{" + fields.format(**fault) + "}" for fault in faults)
    summary = twinstep.json("run", "hold", *BRIEF, "--set", f"fault=[{listed}]")
    assert len(summary["faults"]) == len(faults) >= 30


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_scenario_saved_on_windows_reads_like_a_clean_one(twinstep, encoding):
    twinstep("export", "pick_and_place")
    text = (twinstep.folder / "pick_and_place.toml").read_text()
    (twinstep.folder / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert trace(twinstep, "windows.toml") == trace(twinstep, "pick_and_place")


def test_paths_are_relative_to_the_file_that_holds_them_and_later_layers_win(twinstep):
    twinstep("export", "ur5.urdf", "--out", "cell/robots/arm.urdf")
    robot = 'extends = "ur5"\nurdf = "arm.urdf"\njoint.elbow_joint.gear.backlash = 0.01\n'
    twinstep.write("cell/robots/worn.toml", robot)
    twinstep.write(
        "cell/s.toml", 'extends = "pick_and_place"\nplant.arm.robot = "robots/worn.toml"'
    )
    original = trace(twinstep, "pick_and_place")
    assert trace(twinstep, "cell/s.toml") != original
    assert trace(twinstep, "cell/s.toml", "--set", "plant.arm.joint.*.gear.backlash=0") == original


def test_a_period_that_is_no_multiple_of_the_step_is_refused_with_the_nearest(twinstep):
    twinstep.write("pick.toml", f'step = "0.3 ms"\n{ARM}[controller.c]\nperiod = "20 ms"\n')
    assert twinstep("run", "pick.toml", code=2).stderr.splitlines() == [
        "error: control period 20 ms is not a multiple of the physics step 0.3 ms",
        "  ┌ pick.toml:5",
        '5 │ period = "20 ms"',
        "  help: use 19.8 ms or 20.1 ms, or a step of 0.25 ms",
    ]
    assert not (twinstep.folder / "runs").exists()


REFUSALS = [
    ("sead = 1\n" + ARM, 1, "did you mean `seed`"),
    ("format = 2\n" + ARM, 1, "reads only format 1"),
    ("speed = 0,5\n" + ARM, 1, "use a point in numbers"),
    ("seed = -1\n" + ARM, 1, "a whole number from 0 up"),
    ('duration = "5 fortnights"\n' + ARM, 1, "is not a time"),
    ('pacing = "real-time"\n' + ARM, 1, "did you mean `realtime`"),
    ('step = "5 ms"\n' + ARM, 1, "use at most 2 ms"),
    ("step = 0\n" + ARM, 1, "too short"),
    ('extends = "s.toml"\n', 1, "extends itself"),
    ("x = " + "[" * 40 + "]" * 40, 1, "nested more than"),
    ('[plant]\nrobot = "ur5"\n', 2, "[plant.NAME]"),
    ('[plant."my arm"]\nrobot = "ur5"\n', 1, "letters, digits and underscores"),
    ('[plant.arm]\nrobot = "ur55"\n', 2, "did you mean `ur5`"),
    ('[plant.arm]\nrobbot = "ur5"\n', 2, "did you mean `robot`"),
    (ARM + "start = [0, -90, 90, 0, 0, 0]", 3, "use radians"),
    (ARM + "start = [0, 1]", 3, "2 values for 6 joints"),
    (ARM + "start = { elbow_joint = 1 }", 3, "`shoulder_pan_joint` is missing"),
    (ARM + "gravity = nan", 3, "not finite"),
    (ARM + 'tool = "tool"', 3, "did you mean `tool0`"),
    (ARM + "payload.mass = -1", 3, "from 0 to 10000 kg"),
    (ARM + "joint.elbow.gear.backlash = 0.1", 3, "did you mean `elbow_joint`"),
    (ARM + "joint.elbow_joint.gear.backlsh = 0.1", 3, "did you mean `backlash`"),
    (ARM + "joint.elbow_joint.gear.backlash = -1", 3, "from 0 to 0.1 rad"),
    (ARM + 'joint.elbow_joint.motor.inertia = "big"', 3, "give a number"),
    (ARM + '[[fault]]\nkind = "rust"\ntarget = "arm"\nseverity = 1', 4, "tooth_wear"),
    (ARM + '[[fault]]\nkind = "jam"\ntarget = "elbow_joint"\nseverity = 1', 5, "`arm.elbow_joint`"),
    (ARM + '[[fault]]\nkind = "tooth_wear"\ntarget = "arm.elbow_joint"\nseverity = 1', 6, "rad"),
    (ARM + '[[fault]]\nkind = "jam"', 3, "`target` is missing"),
    (ARM + '[[check]]\nsignal = "arm.*.curent"\nmax = 1', 4, "did you mean `arm.*.current`"),
    (ARM + '[[check]]\nsignal = "arm.tool_z"', 4, "no bound"),
    (ARM + "[controller.c]\nlink.loss = 5", 4, "from 0 to 1"),
    (ARM + "[controller.c]\ntrajectory.repeat = true", 4, 'kind = "follower"'),
    (ARM + 'joint.elbow_joint.gear = "hfus20"', 3, "gear.extends"),
    (
        FOLLOWER
        + f"trajectory.waypoints = [{{ time = 2, {POSE}, velocity = [1, 0, 0, 0, 0, 0] }}]",
        5,
        "end at rest",
    ),
    (FOLLOWER, 3, "needs a `trajectory`"),
    (FOLLOWER + f"trajectory.waypoints = [{{ time = 0, {POSE} }}]", 5, "not later than 0 s"),
    (
        FOLLOWER + "trajectory.waypoints = [{ time = 1, position = [90, 0, 0, 0, 0, 0] }]",
        5,
        "radians",
    ),
]


@pytest.mark.parametrize(("text", "line", "advice"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_bad_scenario_is_refused_with_the_file_the_line_and_the_fix(twinstep, text, line, advice):
    twinstep.write("s.toml", text)
    error = twinstep("run", "s.toml", code=2).stderr
    assert f"s.toml:{line}\n" in error and advice in error


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        (["0,0,0,0,0,0,0", "0.002,90,0,0,0,0,0"], "use radians"),
        (["1,0,0,0,0,0,0", "0.5,0,0,0,0,0,0"], "time goes back"),
        (["0,0,0,0,0,0,0", "2,0,0,0,0,0,0"], "in seconds"),
        (["0,0,0,0,0,0,0", "0,0,0,0,0,0,0"], "no motion"),
    ],
)
def test_a_bad_log_is_refused_before_the_run(twinstep, rows, advice):
    header = "timestamp," + ",".join(f"target_q_{i}" for i in range(6))
    twinstep.write("log.csv", "\n".join([header, *rows, ""]))
    twinstep.write("s.toml", FOLLOWER + 'trajectory.log = "log.csv"')
    error = twinstep("run", "s.toml", code=2).stderr
    assert "log.csv:3" in error and advice in error


@pytest.mark.parametrize("setting", ["seed", "=1", "fault.5.severity=1", "seed.x=1", "step=fast"])
def test_a_bad_setting_is_shown_in_its_error(twinstep, setting):
    assert setting in twinstep.json("run", "--set", setting, code=2)["error"]


def test_every_command_has_help_with_an_example(twinstep):
    def visit(*command):
        text = twinstep(*command, "--help").stdout
        assert re.search(r"Examples?:\n  .*twinstep ", text) and "--json" in text, command
        listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
        names = [name for name in re.findall(r"^  (\w+)", listed, re.M) if name != "help"]
        return 1 + sum(visit(*command, name) for name in names)

    assert visit() > 20


def test_the_gear_rig_reports_its_figures_and_takes_an_edited_gear(twinstep):
    twinstep.write(
        "loose.toml", 'extends = "hfus25"\nbacklash = 0.001\ncircular_spline_teeth = 204'
    )
    new, loose = twinstep.json("rig", "gear"), twinstep.json("rig", "gear", "--gear", "loose.toml")
    assert (new["ratio"], loose["ratio"]) == pytest.approx((101, 51), rel=1e-3)
    assert loose["hysteresis_arcmin"] > new["hysteresis_arcmin"] and new["teeth_in_mesh"] is None
    assert "Transmission error" in (twinstep.folder / new["report"]).read_text()


def test_the_arm_benchmark_counts_no_allocation(twinstep):
    figures = twinstep.json("bench", "arm")
    assert figures["allocations"] == 0
    assert figures["step_us"] * figures["real_time_factor"] == pytest.approx(1000)
