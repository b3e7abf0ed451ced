"""An rclpy client of the twin, which waits for conditions and never for a fixed time."""

import math
import re
import signal
import subprocess
import time
import uuid
from pathlib import Path

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from builtin_interfaces.msg import Duration
from control_msgs.action import FollowJointTrajectory
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Inertia, Vector3, Wrench
from rcl_interfaces.srv import ListParameters
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from simulation_interfaces.msg import Result, SimulationState
from simulation_interfaces.srv import ResetSimulation, SetSimulationState, StepSimulation
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from twinstep_msgs.srv import GetRunStatus, SetInputs
from ur_msgs.srv import SetPayload

ROOT = Path(__file__).resolve().parents[2]
PARTS = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
JOINTS = [f"{part}_joint" for part in PARTS]
HOME = np.array([0.0, -1.5708, 1.5708, -1.5708, -1.5708, 0.0])
AWAY = HOME + np.array([0.5, 0.3, -0.4, 0.6, 0.35, -0.7])
SCALED = "scaled_joint_trajectory_controller"
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# The wall time, in s, after which something that has not happened never will.
TIMEOUT = 40


def executable(node="twin"):
    return Path(get_package_prefix("twinstep_ros")) / "lib" / "twinstep_ros" / node


def refusal(node, arguments):
    """What a node says as it refuses to start."""
    command = [executable(node), *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False)
    assert done.returncode == 2 and "panicked" not in done.stderr
    return done.stderr


def matrix(pose):
    """A pose or a transform as a 4 by 4 matrix."""
    is_pose = hasattr(pose, "position")
    p, q = (pose.position, pose.orientation) if is_pose else (pose.translation, pose.rotation)
    cross = np.array([[0, -q.z, q.y], [q.z, 0, -q.x], [-q.y, q.x, 0]])
    result = np.eye(4)
    result[:3, :3] += 2 * q.w * cross + 2 * cross @ cross
    result[:3, 3] = p.x, p.y, p.z
    return result


def climb(messages, frame):
    """The frames above `frame` by the latest transforms, and its pose in the last of them."""
    parents = {one.child_frame_id: one for message in messages for one in message.transforms}
    chain, pose = [], np.eye(4)
    while frame in parents:
        frame, pose = parents[frame].header.frame_id, matrix(parents[frame].transform) @ pose
        chain.append(frame)
    return chain, pose


def nanos(stamp):
    return stamp.sec * 10**9 + stamp.nanosec


def duration(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Duration(sec=sec, nanosec=nanosec)


def point(seconds, positions, rates=1):
    """A point at rest, which gives this many derivatives."""
    zeros = [0.0] * len(positions)
    return JointTrajectoryPoint(
        time_from_start=duration(seconds),
        positions=[float(position) for position in positions],
        velocities=zeros if rates > 0 else [],
        accelerations=zeros if rates > 1 else [],
    )


def goal(*points, names=JOINTS, **fields):
    trajectory = JointTrajectory(joint_names=names, points=list(points))
    return FollowJointTrajectory.Goal(trajectory=trajectory, **fields)


class Twin:
    """A client of the twin in `namespace`. With a command, it starts and stops the process too."""

    def __init__(self, namespace, command=None, folder=None):
        self.folder, self.process = folder, None
        if command:
            self.log_file = folder / f"{uuid.uuid4().hex}.log"
            with self.log_file.open("w") as log:
                self.process = subprocess.Popen(
                    command, cwd=folder, stdout=log, stderr=log, stdin=subprocess.DEVNULL
                )
        name = f"client_{uuid.uuid4().hex}"
        self.node = rclpy.create_node(
            name, namespace=namespace, start_parameter_services=False, enable_rosout=False
        )
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.clients, self.topics = {}, []
        self.states = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            if self.process:
                self.interrupt()
        finally:
            if self.process:
                self.process.kill()
            for client in self.clients.values():
                if isinstance(client, ActionClient):
                    client.destroy()
            self.executor.shutdown()
            self.node.destroy_node()

    def log(self):
        return self.log_file.read_text() if self.process else ""

    def interrupt(self):
        """Sends SIGINT, and returns the exit code."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(TIMEOUT)

    def until(self, condition):
        """Spins until `condition` returns something true, and returns that."""
        deadline = time.monotonic() + TIMEOUT
        while not (value := condition()):
            if self.process and self.process.poll() is not None:
                deadline = min(deadline, time.monotonic() + TIMEOUT / 10)
            assert time.monotonic() < deadline, self.log()[-3000:]
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def wait(self, future):
        self.until(future.done)
        return future.result()

    def call_async(self, kind, name, /, **fields):
        if name not in self.clients:
            self.clients[name] = self.node.create_client(kind, name)
            self.until(self.clients[name].service_is_ready)
        return self.clients[name].call_async(kind.Request(**fields))

    def call(self, kind, name, /, **fields):
        return self.wait(self.call_async(kind, name, **fields))

    def trigger(self, name):
        return self.call(Trigger, name)

    def send_goal(self, goal, name=f"{SCALED}/follow_joint_trajectory", kind=None, feedback=None):
        """Returns the goal's handle, with the future of its result as `outcome`."""
        if name not in self.clients:
            self.clients[name] = ActionClient(
                self.node,
                kind or FollowJointTrajectory,
                name,
                feedback_sub_qos_profile=QoSProfile(depth=1000),
            )
            self.until(self.clients[name].server_is_ready)
        note = None if feedback is None else lambda message: feedback.append(message.feedback)
        handle = self.wait(self.clients[name].send_goal_async(goal, note))
        handle.outcome = handle.get_result_async()
        return handle

    def collect(self, kind, topic, qos=1000):
        """Subscribes, and returns the list that the messages go into once it holds one."""
        messages = self.subscribe(kind, topic, qos)
        return self.until(lambda: messages)

    def subscribe(self, kind, topic, qos=1000):
        messages = []
        self.topics.append(self.node.create_subscription(kind, topic, messages.append, qos))
        return messages

    def publisher(self, kind, topic, probe=None):
        self.topics.append(publisher := self.node.create_publisher(kind, topic, 1))
        # The node may find the publisher long after the publisher has found the node. So wait
        # until it has refused `probe`, or else an empty command.
        probe = probe or (Wrench(force=Vector3(x=math.nan)) if kind is Wrench else kind())
        words = f"{topic.split('/')[0]} refused"
        before = self.log().count(words)
        self.until(lambda: publisher.publish(probe) or self.log().count(words) > before)
        return publisher

    def forget_topics(self):
        for topic in self.topics:
            assert self.node.destroy_subscription(topic) or self.node.destroy_publisher(topic)
        self.topics = []

    def status(self):
        return self.call(GetRunStatus, "get_run_status")

    def set_state(self, state):
        state = SimulationState(state=state)
        return self.call(SetSimulationState, "set_simulation_state", state=state).result.result

    def step(self, steps):
        result = self.call(StepSimulation, "step_simulation", steps=steps).result
        assert result.result == Result.RESULT_OK, result.error_message

    def reset(self, scope=ResetSimulation.Request.SCOPE_ALL):
        result = self.call(ResetSimulation, "reset_simulation", scope=scope).result
        assert result.result == Result.RESULT_OK, result.error_message

    def set_inputs(self, inputs):
        return self.call(SetInputs, "set_inputs", names=list(inputs), values=list(inputs.values()))

    def diagnostic(self, name, level):
        """Waits for a component to be at this level, and returns its entry."""
        reports = self.collect(DiagnosticArray, "/diagnostics")
        wanted = (f"{self.node.get_namespace()[1:]}/{name}", level)

        def entries():
            return (entry for report in reports for entry in report.status)

        return self.until(lambda: next((e for e in entries() if (e.name, e.level) == wanted), None))

    def set_payload(self, mass, z=0.0):
        fields = {"mass": mass, "center_of_gravity": Vector3(z=z)}
        if hasattr(SetPayload.Request, "payload"):
            fields = {"payload": Inertia(m=mass, com=Vector3(z=z))}
        return self.call(SetPayload, "io_and_status_controller/set_payload", **fields).success

    def start_over(self):
        """Pauses at the start of the scenario, and waits for its joint states."""
        if self.states is None:
            self.states = []
            self.node.create_subscription(JointState, "joint_states", self.states.append, 1)
        self.set_state(SimulationState.STATE_PAUSED)
        self.reset()
        self.state()

    def now(self, messages):
        """The message for the present instant, of a twin whose clock is the scenario's time."""
        instant = round(self.status().time * 1e9)
        self.until(lambda: messages and nanos(messages[-1].header.stamp) == instant)
        return messages[-1]

    def state(self):
        return self.now(self.states)

    def position(self):
        return np.array(self.state().position)

    def stream(self, publisher, message, steps):
        """Publishes a command every 50 steps, for this many."""
        for _ in range(steps // 50):
            publisher.publish(message)
            self.step(50)

    def graph(self, name="twin", last="/diagnostics"):
        """The names of all that a node publishes, subscribes to and serves, once it has `last`."""
        node, other = self.node, (name, self.node.get_namespace())
        self.until(lambda: other in node.get_node_names_and_namespaces())
        lookups = [
            node.get_publisher_names_and_types_by_node,
            node.get_subscriber_names_and_types_by_node,
            node.get_service_names_and_types_by_node,
        ]

        def names():
            found = {name for lookup in lookups for name, _ in lookup(*other)}
            return last in found and found

        return self.until(names)

    def undocumented(self, section, name="twin", last="/diagnostics"):
        """Those names and the parameters, unless the general sections or this one list them."""
        text = "".join(
            part
            for part in (ROOT / "docs/reference/ros.md").read_text().split("\n## ")
            if part.startswith(("All nodes", "The twin node", section))
        )
        listed = {word.replace("NODE/", f"{name}/") for word in re.findall(r"`([^`\n]+)`", text)}
        inside = self.node.get_namespace() + "/"
        names = {one.removeprefix(inside).split("/_action/")[0] for one in self.graph(name, last)}
        parameters = self.call(ListParameters, f"{name}/list_parameters").result.names
        assert len(names) > 8 and parameters
        return (names | set(parameters)) - listed
