"""The rollover node, on the twin's truck and on a vehicle that the test plays."""

import math
import time

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Header
from tf2_msgs.msg import TFMessage
from twin_client import LATCHED, nanos, refusal
from twinstep_msgs.msg import Rollover

# On this bank the truck's LTR at rest is 0.835, by the equations of Tota et al. (2022). Its body
# rolls by a further 0.053 rad.
LEAN = math.radians(30) + 0.053
ON_A_BANK = (0.0, 9.81 * math.sin(LEAN), 9.81 * math.cos(LEAN))


class Vehicle:
    """Publishes as a robot's drivers do, with stamps that rise by 10 ms."""

    def __init__(self, monitor, qos=qos_profile_sensor_data):
        self.monitor, self.time = monitor, 10**11
        self.verdicts = monitor.collect(Rollover, "rollover")
        self.imu = monitor.node.create_publisher(Imu, "imu/data", qos)
        self.odom = monitor.node.create_publisher(Odometry, "odom", qos)

    def header(self, frame=""):
        return Header(stamp=Time(sec=self.time // 10**9, nanosec=self.time % 10**9), frame_id=frame)

    def send(self, force=(0.0, 0.0, 9.81), speed=0.0, frame="body"):
        self.time += 10**7
        if speed is not None:
            odometry = Odometry(header=self.header("odom"), child_frame_id="body")
            odometry.twist.twist.linear.x = speed
            self.odom.publish(odometry)
        force = Vector3(**dict(zip("xyz", force, strict=True)))
        self.imu.publish(Imu(header=self.header(frame), linear_acceleration=force))

    def until(self, level, also=lambda: None, **sample):
        """Sends samples until one of them is answered with this level, and returns that answer."""
        sent = set()

        def answer():
            also()
            self.send(**sample)
            sent.add(self.time)
            time.sleep(0.002)
            while self.drain():
                if (
                    nanos(self.verdicts[-1].header.stamp) in sent
                    and self.verdicts[-1].level == level
                ):
                    return self.verdicts[-1]
            return None

        return self.monitor.until(answer)

    def drain(self):
        before = len(self.verdicts)
        self.monitor.executor.spin_once(timeout_sec=0)
        return len(self.verdicts) > before


@pytest.fixture(scope="module")
def shared_twin(start_shared):
    return start_shared(
        "/road", scenario="truck_idle", paused=True, use_sim_time=True, state_rate=100
    )


def says(monitor, words, also):
    """Does `also` until the diagnostics give these words as the reason for an unknown level."""
    reports = monitor.subscribe(DiagnosticArray, "/diagnostics")

    def entries():
        return (entry for report in reports for entry in report.status)

    def is_it(entry):
        return entry.level == DiagnosticStatus.STALE and words in entry.message

    monitor.until(lambda: also() or time.sleep(0.002) or any(map(is_it, entries())))


def test_it_follows_the_trucks_true_ltr_and_warns_before_the_threshold(twin, start):
    monitor = start("/road", node="rollover", max_age=0)
    truth, odometry = twin.collect(Float64, "true_ltr"), twin.collect(Odometry, "odom")
    # Between steps the monitor says, with the wall's stamps, that the IMU is silent.
    verdicts = []

    def note(one):
        return nanos(one.header.stamp) < 10**15 and verdicts.append(one)

    twin.topics.append(twin.node.create_subscription(Rollover, "rollover", note, 1000))
    speed = twin.publisher(Float64, "cmd_speed", Float64(data=math.inf))
    steer = twin.publisher(Float64, "cmd_steer", Float64(data=3.0))
    brake = twin.publisher(Float64, "cmd_brake", Float64(data=-1.0))
    twin.until(lambda: twin.step(50) or any(one.level == Rollover.SAFE for one in verdicts))

    def hold(publisher, value, steps):
        """Goes no faster than the monitor answers, and returns its last answer."""
        for _ in range(steps // 200):
            publisher.publish(Float64(data=value))
            twin.step(200)
            # Its subscriptions are best-effort, so it may miss the very last samples.
            due = twin.status().time - 0.05
            twin.until(lambda due=due: verdicts and nanos(verdicts[-1].header.stamp) / 1e9 > due)
        return verdicts[-1]

    hold(speed, 15.0, 7000)
    assert twin.now(odometry).twist.twist.linear.x == pytest.approx(15, abs=0.5)
    gentle = hold(steer, -0.04, 3000)
    assert gentle.level == Rollover.SAFE and truth[-1].data < -0.2
    assert gentle.ltr == pytest.approx(truth[-1].data, abs=0.04)

    verdicts.clear()
    for angle in np.arange(0.06, 0.3, 0.02):
        if hold(steer, -angle, 200).level == Rollover.CRITICAL:
            break
    levels = [one.level for one in verdicts]
    assert 0 < levels.index(Rollover.WARNING) < levels.index(Rollover.CRITICAL)
    hold(steer, 0.0, 200)
    assert hold(brake, 1.0, 4000).level == Rollover.SAFE
    assert abs(twin.now(odometry).twist.twist.linear.x) < 0.3

    hold(speed, 25.0, 200)
    hold(brake, math.nan, 200)
    twin.step(12_000)
    assert twin.set_inputs({"truck.target_steer": 0.4}).success
    twin.step(4000)
    assert "rolled over" in twin.diagnostic("twin: safety", DiagnosticStatus.ERROR).message

    assert not twin.undocumented("Roll-over")
    assert not monitor.undocumented("Roll-over", "rollover", "/road/imu/data")
    published = monitor.node.get_publisher_names_and_types_by_node("rollover", "/road")
    assert {name for name, _ in published} == {"/road/rollover", "/diagnostics"}


def test_bad_or_missing_input_is_unknown_and_never_safe(start):
    monitor = start("/van", node="rollover", max_age=0)
    van = Vehicle(monitor)
    assert van.verdicts[0].level == Rollover.UNKNOWN
    assert van.until(Rollover.SAFE).ltr == pytest.approx(0, abs=1e-6)
    for spoilt in [{"force": (0.0, math.nan, 9.81)}, {"speed": math.inf}, {"speed": None}]:
        verdict = van.until(Rollover.UNKNOWN, **spoilt)
        assert math.isnan(verdict.ltr) and math.isnan(verdict.time_to_threshold)
        van.until(Rollover.SAFE)
    for jump in (-50, 3600):
        van.time += jump * 10**9
        van.until(Rollover.SAFE)

    # The stamps stand still, and then the messages stop.
    says(monitor, "timed out", lambda: van.imu.publish(Imu(header=van.header("body"))))
    van.until(Rollover.SAFE)
    monitor.until(lambda: [one.level for one in van.verdicts[-3:]] == [Rollover.UNKNOWN] * 3)

    steering = monitor.node.create_publisher(JointState, "steering", 10)

    def steer(angle):
        return steering.publish(
            JointState(header=van.header(), name=["steering"], position=[angle])
        )

    says(monitor, "steering", lambda: steer(math.nan) or van.send())
    van.until(Rollover.SAFE, also=lambda: steer(0.0))
    assert monitor.interrupt() == 0
    monitor.until(lambda: van.verdicts[-1].level == Rollover.UNKNOWN)


def test_the_imus_mounting_comes_from_tf_or_from_a_parameter(start):
    # It is turned a quarter to the left, so its x is the body's y.
    sample = {"force": (ON_A_BANK[1], 0.0, ON_A_BANK[2]), "frame": "imu"}
    by_tf = start("/van", node="rollover", max_age=0)
    told = start("/bus", node="rollover", max_age=0, imu_mounting=[0.0, 0.0, 0.0, 0.0, 0.0, 1.5708])
    van = Vehicle(by_tf, qos=10)
    says(by_tf, "no transform from `body` to the IMU's `imu`", lambda: van.send(**sample))
    assert {one.level for one in van.verdicts} == {Rollover.UNKNOWN}

    mast = TransformStamped(header=van.header("body"), child_frame_id="mast")
    mast.transform.rotation = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
    imu = TransformStamped(header=van.header("mast"), child_frame_id="imu")
    by_tf.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
        TFMessage(transforms=[mast, imu])
    )
    for vehicle in (van, Vehicle(told)):
        verdict = vehicle.until(Rollover.CRITICAL, **sample)
        assert verdict.ltr == pytest.approx(0.835, rel=0.03) and verdict.time_to_threshold == 0
        assert verdict.bank == pytest.approx(math.radians(30), abs=0.02)


def test_old_stamps_are_stale_by_the_nodes_clock(start):
    monitor = start("/van", node="rollover", use_sim_time=True, remap="/clock:=clock")
    van, clock = Vehicle(monitor), monitor.node.create_publisher(Clock, "clock", 1)
    says(monitor, "no /clock", van.send)

    def tell(lead):
        return clock.publish(
            Clock(clock=Time(sec=van.time // 10**9 + lead, nanosec=van.time % 10**9))
        )

    van.until(Rollover.SAFE, also=lambda: tell(0))
    says(monitor, "s old", lambda: tell(5) or van.send())


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("vehicle:=nowhere.toml", "nowhere.toml"),
        ("treshold:=0.5", "did you mean `threshold`?"),
        ("horizon:=0.2", "warning_time"),
        ("imu_mounting:=[1,2,3]", "give 6 finite numbers"),
        ("imu_mounting:=[0,0,0,0,0,90]", "give radians"),
    ],
)
def test_a_bad_parameter_is_explained(ros, parameter, words):
    assert words in refusal("rollover", f"--ros-args -p {parameter}")
