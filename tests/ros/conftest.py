"""Fixtures for the ROS 2 nodes' tests. Run them with `scripts/ros python -m pytest tests/ros`."""

import contextlib
import ctypes
import fcntl
import importlib.util
import os
import socket
import struct

import pytest

if importlib.util.find_spec("rclpy"):
    import launch_files
    import rclpy
    from twin_client import Twin, executable
else:
    collect_ignore_glob = ["test_*.py"]

CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS = 0x8914
IFF_UP = 1


def leave_the_network():
    """Moves into a network namespace with only a loopback device, if that is allowed."""
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        with socket.socket() as any_socket:
            fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    """A ROS domain of the tests' own, which reaches no further than this machine."""
    leave_the_network()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(50 + os.getpid() % 50))
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        patch.delenv("ROS_STATIC_PEERS", raising=False)
        patch.setenv("ROS_LOG_DIR", str(tmp_path_factory.mktemp("log")))
        rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
        # It keeps the middleware up between one client and the next.
        anchor = rclpy.create_node("anchor", start_parameter_services=False)
        yield
        anchor.destroy_node()
        rclpy.shutdown()


@contextlib.contextmanager
def starter(folder):
    with contextlib.ExitStack() as stack:

        def start(namespace=None, remap=None, params_file=None, node="twin", **parameters):
            arguments = ["-r", f"__ns:={namespace}"] if namespace else []
            arguments += ["-r", remap] if remap else []
            arguments += ["--params-file", params_file] if params_file else []
            for name, value in parameters.items():
                arguments += ["-p", f"{name}:={value}"]
            command = [executable(node), *(["--ros-args", *arguments] if arguments else [])]
            return stack.enter_context(Twin(namespace or "/twin", command, folder))

        yield start


@pytest.fixture
def start(ros, tmp_path):
    """Starts a node with these parameters, and returns a client of it."""
    with starter(tmp_path) as start:
        yield start


@pytest.fixture
def launch(ros, tmp_path):
    """Starts a launch file, and returns a client for each node, in these namespaces."""
    with contextlib.ExitStack() as stack:

        def launch(file, namespaces, **arguments):
            commands = launch_files.commands(file, len(namespaces), arguments)
            pairs = zip(namespaces, commands, strict=True)
            return [stack.enter_context(Twin(name, command, tmp_path)) for name, command in pairs]

        yield launch


@pytest.fixture(scope="module")
def start_shared(ros, tmp_path_factory):
    """The same, for a node that the tests of one file share."""
    with starter(tmp_path_factory.mktemp("twin")) as start:
        yield start


@pytest.fixture(scope="module")
def shared_twin(start_shared):
    return start_shared("/cell", paused=True, publish_clock=True)


@pytest.fixture
def twin(shared_twin):
    """The file's shared twin: by default a UR5 in /cell that owns time.

    It is paused at the start, so that load cannot upset a test.
    """
    shared_twin.start_over()
    yield shared_twin
    shared_twin.forget_topics()
