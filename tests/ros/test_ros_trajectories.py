"""FollowJointTrajectory and the joint_trajectory topic."""

import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Time
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance, JointTrajectoryControllerState
from controller_manager_msgs.srv import SwitchController
from simulation_interfaces.msg import SimulationState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory
from twin_client import AWAY, HOME, JOINTS, LATCHED, SCALED, duration, goal, nanos, point
from twinstep_msgs.srv import InjectFault
from ur_msgs.srv import SetSpeedSliderFraction

Result = FollowJointTrajectory.Result
CONTROLLERS = [SCALED, "joint_trajectory_controller"]


def ending(twin, handle):
    outcome = twin.wait(handle.outcome)
    return outcome.status, outcome.result.error_code, outcome.result.error_string


def jam_elbow(twin):
    jam = {"kind": "jam", "target": "arm.elbow_joint", "severity": 500.0}
    assert twin.call(InjectFault, "inject_fault", **jam).success


def set_speed(twin, fraction):
    name = "io_and_status_controller/set_speed_slider"
    return twin.call(SetSpeedSliderFraction, name, speed_slider_fraction=fraction).success


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_goal_with_shuffled_names_ends_within_two_milliradians(twin, controller):
    order = [3, 0, 5, 2, 1, 4]
    shuffled = goal(point(1.5, AWAY[order]), names=[JOINTS[index] for index in order])
    handle = twin.send_goal(shuffled, f"{controller}/follow_joint_trajectory")
    twin.step(1498)
    assert handle.accepted and not handle.outcome.done()
    twin.step(6)
    assert ending(twin, handle) == (GoalStatus.STATUS_SUCCEEDED, Result.SUCCESSFUL, "")
    assert np.abs(twin.position() - AWAY).max() < 2e-3


def test_a_goal_is_met_while_time_runs(twin):
    twin.set_state(SimulationState.STATE_PLAYING)
    handle = twin.send_goal(goal(point(0.4, (HOME + AWAY) / 2), point(0.8, AWAY)))
    assert ending(twin, handle)[0] == GoalStatus.STATUS_SUCCEEDED
    twin.set_state(SimulationState.STATE_PAUSED)
    twin.step(200)
    assert np.abs(twin.position() - AWAY).max() < 2e-3


@pytest.mark.parametrize(("rates", "share"), [(0, 0.25), (1, 0.15625), (2, 0.103515625)])
def test_the_spline_is_linear_cubic_or_quintic(twin, rates, share):
    twin.send_goal(goal(point(2, AWAY, rates)))
    twin.step(500)
    assert twin.position() == pytest.approx(HOME + share * (AWAY - HOME), abs=1e-3)


def test_feedback_and_controller_state_show_the_progress(twin):
    states = twin.subscribe(JointTrajectoryControllerState, f"{SCALED}/controller_state")
    feedback = []
    twin.send_goal(goal(point(60, AWAY, rates=0)), feedback=feedback)
    twin.until(lambda: twin.step(20) or (states and len(feedback) > 5))
    for one in feedback[1:]:
        elapsed = nanos(one.desired.time_from_start) / 1e9
        assert one.joint_names == JOINTS and elapsed == pytest.approx(nanos(one.header.stamp) / 1e9)
        assert one.desired.positions == pytest.approx(HOME + elapsed / 60 * (AWAY - HOME), abs=2e-4)
        error = np.subtract(one.desired.positions, one.actual.positions)
        assert one.error.positions == pytest.approx(error) and 0 < np.abs(error).max() < 2e-3
    assert states[-1].reference.velocities == pytest.approx((AWAY - HOME) / 60, abs=1e-5)
    assert states[-1].speed_scaling_factor == 1


def test_a_canceled_goal_stops_the_arm(twin):
    statuses = twin.subscribe(
        GoalStatusArray, f"{SCALED}/follow_joint_trajectory/_action/status", LATCHED
    )
    handle = twin.send_goal(goal(point(2, AWAY)))
    twin.step(1000)
    assert len(twin.wait(handle.cancel_goal_async()).goals_canceling) == 1
    assert ending(twin, handle)[0] == GoalStatus.STATUS_CANCELED
    twin.until(
        lambda: statuses and statuses[-1].status_list[-1].status == GoalStatus.STATUS_CANCELED
    )
    twin.step(1500)
    assert twin.position() == pytest.approx((HOME + AWAY) / 2, abs=0.02)
    too_late = twin.wait(handle.cancel_goal_async())
    assert too_late.return_code == CancelGoal.Response.ERROR_GOAL_TERMINATED


def test_a_request_to_cancel_everything_finds_the_goal(twin):
    handle = twin.send_goal(goal(point(2, AWAY)))
    answer = twin.call(CancelGoal, f"{SCALED}/follow_joint_trajectory/_action/cancel_goal")
    assert len(answer.goals_canceling) == 1
    assert ending(twin, handle)[0] == GoalStatus.STATUS_CANCELED


def test_a_new_goal_pre_empts_the_old_without_a_jolt(twin):
    first = twin.send_goal(goal(point(2, AWAY)))
    twin.step(1000)
    second = twin.send_goal(goal(point(2, HOME)), f"{CONTROLLERS[1]}/follow_joint_trajectory")
    status, code, reason = ending(twin, first)
    assert (status, code) == (
        GoalStatus.STATUS_ABORTED,
        Result.INVALID_GOAL,
    ) and "pre-empted" in reason
    twin.step(1000)
    # Halfway along a cubic that starts at the old goal's speed. From rest the share would be 1/4.
    assert twin.position() == pytest.approx(HOME + 7 / 16 * (AWAY - HOME), abs=2e-3)
    twin.step(1010)
    assert ending(twin, second)[0] == GoalStatus.STATUS_SUCCEEDED
    assert np.abs(twin.position() - HOME).max() < 2e-3


def test_a_jammed_joint_aborts_the_goal(twin):
    handle = twin.send_goal(goal(point(2, AWAY)))
    twin.step(500)
    jam_elbow(twin)
    twin.step(1000)
    status, code, reason = ending(twin, handle)
    assert (status, code) == (GoalStatus.STATUS_ABORTED, Result.PATH_TOLERANCE_VIOLATED)
    assert "stopped because `elbow_joint`" in reason


@pytest.mark.parametrize(
    ("field", "code"),
    [
        ("path_tolerance", Result.PATH_TOLERANCE_VIOLATED),
        ("goal_tolerance", Result.GOAL_TOLERANCE_VIOLATED),
    ],
)
def test_a_goal_s_own_tolerances_are_kept(twin, field, code):
    jam_elbow(twin)
    tolerance = {field: [JointTolerance(name="elbow_joint", position=0.005)]}
    nudge = goal(point(0.5, HOME + 0.02), goal_time_tolerance=duration(0.2), **tolerance)
    handle = twin.send_goal(nudge)
    twin.step(750)
    status, error_code, reason = ending(twin, handle)
    assert (status, error_code) == (GoalStatus.STATUS_ABORTED, code)
    assert "`elbow_joint` is off by" in reason and "0.005 rad" in reason


def with_effort():
    spoilt = point(1, AWAY)
    spoilt.effort = [1.0] * 6
    return goal(spoilt)


def stamped(request, seconds):
    request.trajectory.header.stamp = Time(sec=seconds)
    return request


@pytest.mark.parametrize(
    ("malformed", "code", "words"),
    [
        (goal(point(1, AWAY[:5])), Result.INVALID_GOAL, "5 positions for 6 joints"),
        (goal(point(1, [*AWAY[:5], math.nan])), Result.INVALID_GOAL, "NaN among its positions"),
        (goal(point(2, AWAY), point(1, HOME)), Result.INVALID_GOAL, "times must increase"),
        (goal(), Result.INVALID_GOAL, "0 points"),
        (with_effort(), Result.INVALID_GOAL, "has efforts"),
        (
            goal(point(1, AWAY[:5]), names=JOINTS[:5]),
            Result.INVALID_JOINTS,
            "`wrist_3_joint` is missing",
        ),
        (goal(point(1, AWAY), names=[*JOINTS[:5], "hip"]), Result.INVALID_JOINTS, "no joint `hip`"),
        (goal(point(1, AWAY), names=[JOINTS[0]] * 6), Result.INVALID_JOINTS, "named twice"),
        (stamped(goal(point(1, AWAY)), 1), Result.OLD_HEADER_TIMESTAMP, "ended 0.500 s ago"),
    ],
)
def test_a_malformed_goal_is_refused_with_a_reason(twin, malformed, code, words):
    running = twin.send_goal(goal(point(3, AWAY)))
    twin.step(2500)
    refused = twin.send_goal(malformed)
    _, error_code, reason = ending(twin, refused)
    assert not refused.accepted and error_code == code
    assert words in reason and words in twin.log()
    twin.step(600)
    assert ending(twin, running)[0] == GoalStatus.STATUS_SUCCEEDED


def test_a_stamp_in_the_future_delays_the_trajectory(twin):
    assert set_speed(twin, 0.5)
    twin.send_goal(stamped(goal(point(0, HOME), point(0.5, AWAY)), 2))
    twin.step(2000)
    assert twin.position() == pytest.approx(HOME, abs=5e-4)
    twin.step(500)
    assert twin.position() == pytest.approx((HOME + AWAY) / 2, abs=2e-3)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_topic_takes_the_arm_from_a_goal(twin, controller):
    handle = twin.send_goal(goal(point(5, HOME - 0.1)))
    publisher = twin.publisher(JointTrajectory, f"{controller}/joint_trajectory")
    publisher.publish(goal(point(1, AWAY)).trajectory)
    assert ending(twin, handle)[0] == GoalStatus.STATUS_ABORTED
    twin.step(1100)
    assert np.abs(twin.position() - AWAY).max() < 2e-3


def test_the_speed_slider_stretches_a_trajectory(twin):
    scaling = twin.collect(Float64, "speed_scaling_state_broadcaster/speed_scaling")
    assert scaling[-1].data == 100
    assert not any(set_speed(twin, fraction) for fraction in (0.0, 1.5, math.nan))
    assert set_speed(twin, 0.25)
    handle = twin.send_goal(goal(point(1, AWAY)))
    twin.step(2000)
    assert twin.position() == pytest.approx((HOME + AWAY) / 2, abs=1e-3)
    twin.until(lambda: scaling[-1].data == 25)
    assert set_speed(twin, 0.5)
    twin.step(990)
    assert not handle.outcome.done()
    twin.step(20)
    assert ending(twin, handle)[0] == GoalStatus.STATUS_SUCCEEDED


def test_deactivating_a_controller_aborts_its_goal(twin):
    def switch(old, new):
        names = {"deactivate_controllers": [old], "activate_controllers": [new], "strictness": 2}
        return twin.call(SwitchController, "controller_manager/switch_controller", **names).ok

    handle = twin.send_goal(goal(point(1, AWAY)))
    assert not switch(SCALED, "force_mode_controller")
    assert switch("forward_effort_controller", SCALED) and not handle.outcome.done()
    assert switch(SCALED, "forward_position_controller")
    assert "deactivated" in ending(twin, handle)[2]
    twin.step(500)
    assert twin.position() == pytest.approx(HOME, abs=2e-4)
    assert "deactivated" in ending(twin, twin.send_goal(goal(point(1, AWAY))))[2]
    assert switch("tcp_pose_broadcaster", SCALED)
    assert twin.send_goal(goal(point(1, AWAY))).accepted


@pytest.mark.parametrize("seconds", [0, 1e-9, 0.002])
def test_a_goal_too_short_to_follow_leaves_its_path(twin, seconds):
    handle = twin.send_goal(goal(point(seconds, AWAY)))
    twin.step(500)
    assert ending(twin, handle)[1] == Result.PATH_TOLERANCE_VIOLATED
    assert twin.position() == pytest.approx(HOME, abs=1e-3)


def test_a_slow_goal_does_not_magnify_the_noise_of_a_standing_arm(twin):
    assert set_speed(twin, 0.1)
    publisher = twin.publisher(Float64MultiArray, "forward_position_controller/commands")
    twin.stream(publisher, Float64MultiArray(data=list(HOME)), 300)
    twin.send_goal(goal(point(10, HOME)))
    twin.step(30_000)
    assert twin.position() == pytest.approx(HOME, abs=2e-4)
