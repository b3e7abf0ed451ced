"""Control of the run: simulation_interfaces, the clock, faults, snapshots and the bridge."""

import itertools
import json
import math
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from simulation_interfaces.action import SimulateSteps
from simulation_interfaces.msg import Result, SimulationState, SimulatorFeatures
from simulation_interfaces.srv import (
    GetSimulationState,
    GetSimulatorFeatures,
    ResetSimulation,
    SetSimulationState,
    StepSimulation,
)
from std_msgs.msg import Float64MultiArray
from twin_client import AWAY, HOME, LATCHED, TIMEOUT, goal, nanos, point
from twinstep_msgs.msg import Fault, FaultEvent
from twinstep_msgs.srv import ClearFaults, InjectFault, ListFaults, RestoreSnapshot, SaveSnapshot
from ur_msgs.srv import SetSpeedSliderFraction

Scope = ResetSimulation.Request
MILLISECOND = 10**6
WEAR = {"kind": "tooth_wear", "target": "arm.elbow_joint", "severity": 0.002}


def state_of(twin):
    return twin.call(GetSimulationState, "get_simulation_state").state.state


def trace_of_a_move(twin):
    twin.send_goal(goal(point(1, AWAY)))
    twin.step(1200)
    return twin.status().trace_hash


def test_it_names_its_features(twin):
    features = set(twin.call(GetSimulatorFeatures, "get_simulator_features").features.features)
    assert {
        SimulatorFeatures.SIMULATION_RESET_STATE,
        SimulatorFeatures.STEP_SIMULATION_ACTION,
    } < features
    assert SimulatorFeatures.SPAWNING not in features
    spawned = twin.call(ResetSimulation, "reset_simulation", scope=Scope.SCOPE_SPAWNED)
    assert spawned.result.result == Result.RESULT_FEATURE_UNSUPPORTED


def test_it_plays_pauses_and_stops(twin):
    answers = SetSimulationState.Response
    assert twin.set_state(SimulationState.STATE_PAUSED) == answers.ALREADY_IN_TARGET_STATE
    assert twin.set_state(SimulationState.STATE_NO_WORLD) == answers.INCORRECT_TRANSITION
    assert twin.set_state(SimulationState.STATE_PLAYING) == Result.RESULT_OK
    assert state_of(twin) == SimulationState.STATE_PLAYING
    twin.until(lambda: twin.status().tick > 0)
    refusal = twin.call(StepSimulation, "step_simulation").result
    assert (
        refusal.result == Result.RESULT_OPERATION_FAILED and "not paused" in refusal.error_message
    )
    handle = twin.send_goal(SimulateSteps.Goal(steps=5), "simulate_steps", SimulateSteps)
    assert twin.wait(handle.outcome).result.result.result == Result.RESULT_OPERATION_FAILED
    assert twin.set_state(SimulationState.STATE_STOPPED) == Result.RESULT_OK
    assert state_of(twin) == SimulationState.STATE_STOPPED and twin.status().tick == 0


def test_steps_are_exact_and_joint_states_come_at_500_hz(twin):
    states = twin.collect(JointState, "joint_states")
    twin.step(151)
    assert twin.status().tick == 151 and state_of(twin) == SimulationState.STATE_PAUSED
    twin.now(states)
    stamps = sorted({nanos(state.header.stamp) / MILLISECOND for state in states})
    assert stamps == [*range(0, 151, 2), 151]


def test_the_step_action_counts_and_can_be_canceled(twin):
    feedback = []
    endless = twin.send_goal(
        SimulateSteps.Goal(steps=10**12), "simulate_steps", SimulateSteps, feedback
    )
    twin.until(lambda: feedback)
    twin.wait(endless.cancel_goal_async())
    assert twin.wait(endless.outcome).status == GoalStatus.STATUS_CANCELED
    assert feedback[0].completed_steps + feedback[0].remaining_steps == 10**12
    before = twin.status().tick
    handle = twin.send_goal(SimulateSteps.Goal(steps=25), "simulate_steps", SimulateSteps)
    assert twin.wait(handle.outcome).status == GoalStatus.STATUS_SUCCEEDED
    assert twin.status().tick == before + 25


def test_a_pause_cuts_a_long_step_short(twin):
    stepping = twin.call_async(StepSimulation, "step_simulation", steps=10**12)
    twin.until(lambda: twin.status().tick > 0)
    assert twin.set_state(SimulationState.STATE_PAUSED) == Result.RESULT_OK
    assert "steps remaining" in twin.wait(stepping).result.error_message
    handle = twin.send_goal(SimulateSteps.Goal(steps=10**12), "simulate_steps", SimulateSteps)
    assert twin.set_state(SimulationState.STATE_PAUSED) == Result.RESULT_OK
    assert twin.wait(handle.outcome).status == GoalStatus.STATUS_ABORTED


def test_a_hundred_resets_abort_a_hundred_goals_and_leave_a_fresh_run(twin, start):
    twin.set_state(SimulationState.STATE_PLAYING)
    status = "io_and_status_controller"
    for count in range(100):
        handle = twin.send_goal(goal(point(100, AWAY)))
        twin.until(lambda: twin.status().tick > 2)
        if count == 99:
            twin.set_payload(2.0)
            twin.call(
                SetSpeedSliderFraction, f"{status}/set_speed_slider", speed_slider_fraction=0.5
            )
            twin.call(InjectFault, "inject_fault", **WEAR)
            twin.set_state(SimulationState.STATE_PAUSED)
            twin.step(100)
        twin.reset([Scope.SCOPE_STATE, Scope.SCOPE_DEFAULT][count % 2])
        outcome = twin.wait(handle.outcome)
        assert handle.accepted and outcome.status == GoalStatus.STATUS_ABORTED
        assert "reset" in outcome.result.error_string
    assert trace_of_a_move(twin) == trace_of_a_move(start(paused=True))


def test_a_state_reset_keeps_the_clock_going(twin):
    clock = twin.collect(Clock, "/clock")
    twin.send_goal(goal(point(1, AWAY)))
    twin.step(500)
    twin.reset(Scope.SCOPE_STATE)
    twin.step(100)
    twin.until(
        lambda: nanos(clock[-1].clock) == nanos(twin.states[-1].header.stamp) == 600 * MILLISECOND
    )
    assert all(nanos(a.clock) <= nanos(b.clock) for a, b in itertools.pairwise(clock))
    assert twin.status().tick == 100 and twin.states[-1].position == pytest.approx(HOME, abs=2e-4)


def test_after_a_time_reset_nothing_earlier_has_any_effect(twin):
    twin.step(300)
    untouched = twin.status().trace_hash
    states = twin.collect(JointState, "joint_states")
    velocities = twin.publisher(Float64MultiArray, "forward_velocity_controller/commands")
    twin.stream(velocities, Float64MultiArray(data=[0.5] * 6), 500)
    # One command is in force, and another has arrived but no step has yet been taken with it.
    witness = twin.send_goal(goal(point(1, AWAY)))
    velocities.publish(Float64MultiArray(data=[-0.5] * 6))
    twin.wait(witness.outcome)
    twin.now(states)
    states.clear()

    twin.reset(Scope.SCOPE_TIME)
    twin.step(300)
    assert twin.status().trace_hash == untouched
    twin.now(states)
    since = list(
        itertools.dropwhile(lambda state: nanos(state.header.stamp) == 800 * MILLISECOND, states)
    )
    stamps = [nanos(state.header.stamp) for state in since]
    assert stamps == sorted(stamps) and all(
        np.abs(one.position - HOME).max() < 2e-4 for one in since
    )


@pytest.mark.parametrize("rate", [20, 1000])
def test_the_clock_rate_is_a_setting_that_leaves_the_trace_alone(twin, start, rate):
    other = start(remap="/clock:=own_clock", paused=True, publish_clock=True, clock_rate=rate)
    clock = other.collect(Clock, "own_clock")
    other.set_state(SimulationState.STATE_PLAYING)
    other.until(lambda: len({nanos(one.clock) for one in clock}) > rate / 2)
    assert math.gcd(*(nanos(one.clock) for one in clock)) == 10**9 // rate
    other.forget_topics()
    other.start_over()
    assert trace_of_a_move(other) == trace_of_a_move(twin)


def test_faults_are_injected_listed_announced_and_cleared(twin):
    def phases():
        return [fault.phase for fault in twin.call(ListFaults, "list_faults").faults]

    events = twin.subscribe(FaultEvent, "fault_events", LATCHED)
    sites = twin.call(ListFaults, "list_faults").sites
    assert ("tooth_wear", "arm.elbow_joint", "rad") in [(s.kind, s.target, s.unit) for s in sites]
    twin.step(100)
    brief = twin.call(InjectFault, "inject_fault", **WEAR, delay=0.05, duration=0.1)
    lasting = twin.call(InjectFault, "inject_fault", **WEAR, ramp=1.0)
    twin.step(10)
    assert phases() == [Fault.PENDING, Fault.ACTIVE]
    twin.step(200)
    assert not twin.call(ClearFaults, "clear_faults", ids=[lasting.id, 99]).success
    assert phases() == [Fault.ENDED, Fault.ACTIVE]
    assert twin.call(ClearFaults, "clear_faults", ids=[lasting.id]).success
    twin.step(1)
    wanted = [
        (lasting.id, True, 100),
        (brief.id, True, 150),
        (brief.id, False, 250),
        (lasting.id, False, 310),
    ]
    twin.until(lambda: [(event.id, event.active, event.tick) for event in events[-4:]] == wanted)
    assert nanos(events[-1].header.stamp) == 310 * MILLISECOND


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "toothwear"}, "did you mean `tooth_wear`"),
        ({"target": "arm.knee"}, "no target `arm.knee`"),
        ({"severity": math.nan}, "out of range"),
        ({"delay": -1.0}, "`delay` is -1"),
        ({"severity": -0.001}, "out of range"),
        ({"kind": "soft_tyre"}, "soft_tyre"),
        ({"when": "arm.elbow_joint.curent > 2"}, "did you mean `arm.elbow_joint.current`"),
        ({"period": math.nan}, "`period` is NaN"),
        ({"period": 1.0, "duty": 1.5}, "`duty` cannot be 1.5"),
        ({"random": True}, "give a `period` too"),
    ],
)
def test_an_impossible_fault_is_refused(twin, change, words):
    answer = twin.call(InjectFault, "inject_fault", **(WEAR | change))
    assert not answer.success and words in answer.message
    assert not twin.call(ListFaults, "list_faults").faults


def test_a_snapshot_goes_on_alike_here_and_in_a_new_process(twin, start):
    twin.call(InjectFault, "inject_fault", **WEAR, ramp=5.0)
    handle = twin.send_goal(goal(point(2, AWAY)))
    twin.step(1000)
    saved = twin.call(SaveSnapshot, "save_snapshot", name="midway")
    assert saved.success and saved.path == str(twin.folder / "snapshots/midway.json")
    assert "exists already" in twin.call(SaveSnapshot, "save_snapshot", name="midway").message
    assert twin.call(SaveSnapshot, "save_snapshot", name="midway", overwrite=True).success
    twin.step(500)

    other = start(paused=True, snapshot_directory=twin.folder / "snapshots")
    for each in (twin, other):
        assert each.call(RestoreSnapshot, "restore_snapshot", name="midway").success
        assert each.status().tick == 1000
        each.step(1000)
    assert twin.wait(handle.outcome).status == GoalStatus.STATUS_ABORTED
    assert twin.status().trace_hash == other.status().trace_hash
    twin.until(lambda: nanos(twin.states[-1].header.stamp) == 2500 * MILLISECOND)
    assert twin.states[-1].position == pytest.approx((HOME + AWAY) / 2, abs=0.02)


def test_a_snapshot_is_named_and_must_be_one(twin):
    for name in ("", "../outside", "sub/folder"):
        assert (
            "cannot name a snapshot" in twin.call(SaveSnapshot, "save_snapshot", name=name).message
        )
    (twin.folder / "snapshots").mkdir(exist_ok=True)
    (twin.folder / "snapshots/other.json").write_text("{}")
    for name in ("absent", "other"):
        answer = twin.call(RestoreSnapshot, "restore_snapshot", name=name)
        assert not answer.success and f"{name}.json" in answer.message


STALLING_READER = """
import os, rclpy, signal
from sensor_msgs.msg import JointState
rclpy.init()
node = rclpy.create_node("reader")
stall = lambda _: os.kill(os.getpid(), signal.SIGSTOP)
node.create_subscription(JointState, "/twin/joint_states", stall, 10)
rclpy.spin(node)
"""


def test_a_zenoh_controller_runs_in_lock_step_while_ros_watches_and_a_reader_stalls(
    start, tmp_path
):
    alone = [
        "twinstep",
        "run",
        "pick_and_place",
        "--in-process",
        "--json",
        "--out",
        tmp_path / "alone",
    ]
    wanted = json.loads(
        subprocess.run(alone, capture_output=True, check=True, timeout=TIMEOUT).stdout
    )["trace_hash"]
    twin = start(
        scenario="pick_and_place",
        pacing="lockstep",
        in_process=False,
        bridge_endpoint="tcp/127.0.0.1:0",
    )
    states = twin.collect(JointState, "joint_states", qos=1)
    refused = twin.send_goal(goal(point(1, AWAY)))
    assert "own controllers" in twin.wait(refused.outcome).result.error_string

    endpoint = re.search(r"listens on (\S+)", twin.log())[1]
    environment = os.environ | {"TWINSTEP_ENDPOINT": endpoint, "TWINSTEP_CONTROLLER": "follower"}
    others = [subprocess.Popen([sys.executable, "-c", STALLING_READER])]
    try:
        status = twin.until(lambda: os.waitpid(others[0].pid, os.WUNTRACED | os.WNOHANG)[1])
        assert os.WSTOPSIG(status) == signal.SIGSTOP
        others.append(subprocess.Popen(["twinstep", "controller", "follower"], env=environment))
        twin.until(lambda: twin.process.poll() is not None)
        assert others[1].wait(TIMEOUT) == 0
    finally:
        for process in others:
            process.kill()
            process.wait()
    assert twin.process.returncode == 0 and f"trace hash {wanted}" in twin.log()
    assert np.ptp([state.position[0] for state in states]) > 0.5
