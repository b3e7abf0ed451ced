"""What the twin offers for any scenario: signals by name, several plants, and faults on them."""

import functools
import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage
from twin_client import JOINTS, LATCHED, climb
from twinstep_msgs.msg import Fault, FaultEvent, Signals
from twinstep_msgs.srv import InjectFault, ListFaults, ListSignals, SetInputs

LAB = """
format = 1
plant.actuator.machine = "ball_screw"
plant.bench.machine = "prosthesis_bench"
"""
WRONG = JointState(name=["no_joint"])
YARD = """
format = 1
[plant.arm]
robot = "ur5"
[plant.rover]
robot = "agriq"
start = { x = 3.0 }
[plant.lorry]
vehicle = "truck"
"""


@pytest.fixture(scope="module")
def shared_twin(start_shared, tmp_path_factory):
    (scenario := tmp_path_factory.mktemp("yard") / "yard.toml").write_text(YARD)
    return start_shared("/yard", scenario=scenario, paused=True, use_sim_time=True)


def values(twin, outputs):
    message = twin.now(outputs)
    return dict(zip(message.names, message.values, strict=True))


def test_every_output_is_listed_and_published_and_every_input_obeyed(twin):
    listed = twin.call(ListSignals, "list_signals")
    assert {one.name.split(".")[0] for one in listed.inputs} == {"arm", "rover", "lorry"}
    assert ("lorry.speed", "m/s") in [(one.name, one.unit) for one in listed.outputs]
    outputs = twin.collect(Signals, "outputs")
    assert outputs[0].names == [one.name for one in listed.outputs]

    before = values(twin, outputs)["arm.wrist_3_joint.position"]
    wanted = {"lorry.target_steer": 0.1, "arm.wrist_3_joint.target_position": before + 0.2}
    assert twin.set_inputs(wanted).success
    pitch = Signals(names=["rover.pitch.target_position"], values=[0.02])
    twin.stream(twin.publisher(Signals, "inputs"), pitch, 1000)
    now = values(twin, outputs)
    assert now["lorry.true_steer"] == pytest.approx(0.1, abs=1e-3)
    assert now["arm.wrist_3_joint.position"] == pytest.approx(before + 0.2, abs=2e-3)
    assert now["rover.pitch.position"] == pytest.approx(0.02, abs=1e-3)

    assert twin.set_inputs({"lorry.target_steer": math.nan}).success
    twin.step(500)
    assert abs(values(twin, outputs)["lorry.true_steer"]) < 0.01


@pytest.mark.parametrize(
    ("names", "numbers", "words"),
    [
        (["lorry.break"], [1.0], "did you mean `lorry.brake`"),
        (["lorry.brake"], [math.inf], "give a finite number"),
        (["lorry.brake"], [], "1 values for 2 names"),
        (["lorry.target_steer"], [0.2], "is named twice"),
    ],
)
def test_a_bad_command_is_refused_whole(twin, names, numbers, words):
    answer = twin.call(
        SetInputs, "set_inputs", names=["lorry.target_steer", *names], values=[0.1, *numbers]
    )
    assert not answer.success and words in answer.message
    outputs = twin.subscribe(Signals, "outputs")
    twin.step(100)
    assert abs(values(twin, outputs)["lorry.true_steer"]) < 0.01


def test_every_mechanism_has_joint_states_and_frames_in_one_world(twin):
    assert twin.state().name == JOINTS
    rover = twin.collect(JointState, "rover/joint_states")[0]
    assert rover.position[rover.name.index("base_x")] == 3 and not rover.effort
    assert "front_bump" in twin.collect(JointState, "lorry/joint_states")[0].name
    fixed, moving = twin.collect(TFMessage, "/tf_static", LATCHED), twin.collect(TFMessage, "/tf")
    for frame in ("yard/tool0", "yard/rover/tool0", "yard/lorry/base_link"):
        twin.until(lambda frame=frame: climb(fixed + moving, frame)[0][-1:] == ["yard/world"])
    true = values(twin, twin.collect(Signals, "outputs"))
    tool = climb(fixed + moving, "yard/rover/tool0")[1][:3, 3]
    assert tool == pytest.approx([true[f"rover.tool_{axis}"] for axis in "xyz"], abs=1e-3)


def test_a_signed_fault_waits_for_its_condition_and_comes_in_bursts(twin):
    def listed():
        return twin.call(ListFaults, "list_faults")

    site = next(site for site in listed().sites if site.kind == "shifted_load")
    assert site.min_severity < 0 < site.max_severity and "leans" in site.symptom
    events, outputs = (
        twin.subscribe(FaultEvent, "fault_events", LATCHED),
        twin.subscribe(Signals, "outputs"),
    )
    fault = {"kind": site.kind, "target": "lorry", "when": "lorry.true_steer > 0.05"}
    timing = {"period": 1.0, "duty": 0.8, "duration": 1.5}
    assert twin.call(InjectFault, "inject_fault", severity=-0.2, **fault, **timing).success
    twin.step(200)
    (waiting,) = listed().faults
    assert (waiting.phase, waiting.when, waiting.end) == (Fault.PENDING, fault["when"], math.inf)

    twin.set_inputs({"lorry.target_steer": 0.1})
    twin.step(800)
    assert values(twin, outputs)["lorry.true_ltr"] > 0.1
    assert "shifted_load at lorry" in twin.diagnostic("twin: faults", DiagnosticStatus.WARN).message
    twin.step(150)
    assert listed().faults[0].phase == Fault.DORMANT
    twin.step(1000)
    twin.until(lambda: len(events) == 4)
    first = events[0].tick
    seen = [(event.active, event.tick - first) for event in events]
    assert 200 < first < 300 and seen == [(True, 0), (False, 800), (True, 1000), (False, 1500)]
    (over,) = listed().faults
    assert (over.phase, over.bursts, over.duty) == (Fault.ENDED, 2, 0.8)
    assert over.end == pytest.approx(first / 1000 + 1.5)


def test_a_scenarios_controllers_keep_all_inputs_but_those_named(start):
    twin = start(
        scenario="pick_and_place", paused=True, inputs="arm.external_*", outputs="arm.*_force_z"
    )
    assert twin.set_inputs({"arm.external_force_z": 10.0}).success
    refused = twin.set_inputs({"arm.elbow_joint.target_position": 0.0})
    assert not refused.success and "own controllers" in refused.message
    assert len(twin.call(ListSignals, "list_signals").inputs) == 6
    outputs = twin.collect(Signals, "outputs")
    twin.step(10)
    assert outputs[-1].names == ["arm.tool_force_z"]
    twin.until(lambda: outputs[-1].values[0] == 10)


def test_machines_get_their_topics_from_what_they_declare(start, tmp_path):
    (scenario := tmp_path / "lab.toml").write_text(LAB)
    twin = start("/lab", scenario=scenario, robot="ball_screw", paused=True, use_sim_time=True)
    nut, leg = (twin.collect(JointState, name) for name in ("joint_states", "bench/joint_states"))
    assert nut[0].name == ["nut"] and {"hip", "knee"} < set(leg[0].name)
    commands, start = twin.publisher(JointState, "robot_joint_commands", WRONG), nut[0].position[0]
    twin.stream(commands, JointState(name=["nut"], position=[start + 0.005]), 500)
    assert twin.now(nut).position[0] == pytest.approx(start + 0.005, abs=1e-4)
    twin.stream(commands, JointState(name=["nut"], effort=[-300.0]), 100)
    assert twin.now(nut).velocity[0] < -0.001 and twin.now(nut).effort[0] < 0

    def prefixes(messages):
        """The module's shared twin is on these topics too."""
        found = {one.child_frame_id.split("/")[0] for m in messages for one in m.transforms}
        return found - {"yard"}

    for frames in (
        twin.subscribe(TFMessage, "/tf"),
        twin.subscribe(TFMessage, "/tf_static", LATCHED),
    ):
        assert twin.until(functools.partial(prefixes, frames)) == {"lab"}
    assert twin.set_inputs({"bench.knee.target_torque": 5.0}).success
    twin.step(20)
    assert twin.now(leg).effort[leg[0].name.index("knee")] > 0
