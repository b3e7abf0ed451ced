"""Beyond one loopback socket: a router, two network namespaces, and mutual TLS."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import zenoh
from bridge_rig import ARM, MAX_WAIT, open_rig, short_task, until
from conftest import BINARY
from twinstep import Remote

rig = pytest.fixture(open_rig)


def sockets_of(process, table):
    """The local addresses, in hexadecimal, of a process's sockets in one of the kernel's tables."""
    folder = Path(f"/proc/{process.child.pid}")
    owned = {link.resolve().name for link in (folder / "fd").iterdir()}
    path = folder / "net" / table
    rows = [line.split() for line in path.read_text().splitlines()[1:]] if path.exists() else []
    return [row[1] for row in rows if f"socket:[{row[9]}]" in owned]


@pytest.mark.parametrize("config", [None, "{ transport: { link: { tx: { lease: 5000 } } } }"])
def test_neither_end_opens_more_than_loopback_unless_told_to(rig, config):
    options = ["--zenoh-config", rig.write("zenoh.json5", config)] if config else []
    twin = rig.serve(*short_task(), "--paused", *options)
    follower = rig.follower(twin.endpoint, *options)
    rig.remote(twin).step(1)
    for process in (twin, follower):
        assert {address.split(":")[0] for address in sockets_of(process, "tcp")} == {"0100007F"}
        assert not any(sockets_of(process, table) for table in ("tcp6", "udp", "udp6"))


def test_a_local_rust_controller_uses_the_low_latency_session_unless_there_is_a_config_file(rig):
    for options, count in (([], 2), (["--zenoh-config", rig.write("zenoh.json5", "{}")], 1)):
        twin = rig.serve(*short_task(), "--paused", *options)
        rig.follower(twin.endpoint)
        rig.remote(twin).step(1)
        # Each port has a listener and a client: the remote at the first, the follower at the last.
        addresses = sockets_of(twin, "tcp")
        assert len(set(addresses)) == count
        assert all(addresses.count(address) >= 2 for address in addresses)


def test_two_twins_share_a_router(rig, twinstep):
    router = rig.endpoint()
    config = {
        "mode": "router",
        "listen": {"endpoints": [router]},
        "scouting": {"multicast": {"enabled": False}, "delay": 0},
    }
    rig.stack.enter_context(zenoh.open(zenoh.Config.from_json5(json.dumps(config))))

    def serve(name, *args):
        options = ("--connect", router, "--twin", name, "--out", f"out{rig.started}", "--json")
        return rig.start(BINARY, "serve", *short_task(), *options, *args)

    twins = {name: serve(name, "--paused") for name in ("left", "right")}
    for name in twins:
        rig.follower(router, "--twin", name)
    with Remote(router, twin="left", timeout=MAX_WAIT) as left:
        left.resume()
    assert twins["left"].finish()["trace_hash"] == rig.in_process(*short_task())["trace_hash"]

    ctl = ("ctl", "status", "--connect", router, "--twin", "right")
    assert twinstep.json(*ctl)["tick"] == 0
    serve("right")
    until(
        lambda: "2 twins" in subprocess.run([BINARY, *ctl], capture_output=True, text=True).stderr
    )


def ip(*words):
    subprocess.run(["ip", *words], check=True, capture_output=True, text=True)


@pytest.fixture
def hosts():
    """Two network namespaces, joined by a veth pair and otherwise isolated."""
    names = [f"twinstep-{os.getpid()}-{side}" for side in ("twin", "rig")]
    if not shutil.which("ip"):
        pytest.skip("iproute2 is not installed")
    try:
        for name in names:
            ip("netns", "add", name)
        peer = ("peer", "name", "cable", "netns", names[1])
        ip("-n", names[0], "link", "add", "cable", "type", "veth", *peer)
        for number, name in enumerate(names, start=1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "cable")
            ip("-n", name, "link", "set", "cable", "up")
            ip("-n", name, "link", "set", "lo", "up")
    except subprocess.CalledProcessError as error:
        pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
    else:
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False, capture_output=True)


@pytest.mark.parametrize(("lease_ms", "cut_seconds"), [(10_000, 0.5), (1_000, 3)])
def test_a_link_that_is_cut_and_restored_does_not_change_the_trace(
    rig, hosts, lease_ms, cut_seconds
):
    """The short cut only delays TCP. The long one outlasts the lease, so Zenoh reconnects."""
    twin_host, rig_host = (("ip", "netns", "exec", name, BINARY) for name in hosts)
    endpoint, task = "tcp/192.0.2.1:7750", short_task(timeout="60 s")
    config = rig.write(
        "lease.json5", json.dumps({"transport": {"link": {"tx": {"lease": lease_ms}}}})
    )
    options = ("--listen", endpoint, "--zenoh-config", config, "--out", "out", "--json")
    twin = rig.start(*twin_host, "serve", *task, "--paused", *options)
    client = ("--connect", endpoint, "--zenoh-config", config, "--wait", MAX_WAIT, "--json")
    follower = rig.start(*rig_host, "controller", "follower", *client)

    def ctl(*words):
        return rig.start(*twin_host, "ctl", *words, *client).finish()

    ctl("step", 300)
    ip("-n", hosts[1], "link", "set", "cable", "down")
    ctl("resume")
    time.sleep(cut_seconds)
    status = ctl("status")
    assert (status["tick"], status["waiting_for"]) == (300, ["follower"])
    ip("-n", hosts[1], "link", "set", "cable", "up")
    summary = twin.finish()
    follower.finish()
    assert summary["counters"]["resent"] > 0
    assert summary["trace_hash"] == rig.in_process(*task)["trace_hash"]


def make_certificate(folder, name, root=None):
    """Makes a key and a certificate for loopback, signed by `root`, or else a root CA."""
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-noenc", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if root:
        command += ["-CA", f"{root}.pem", "-CAkey", f"{root}.key"]
        command += [
            "-addext",
            "basicConstraints=CA:FALSE",
            "-addext",
            "subjectAltName=IP:127.0.0.1",
        ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def tls_config(rig, name, roles, **more):
    """A config file that trusts `root`, and presents the certificate `name` in all `roles`."""
    tls = {"root_ca_certificate": str(rig.folder / "root.pem"), "enable_mtls": bool(roles)}
    for role in roles:
        tls[f"{role}_certificate"] = str(rig.folder / f"{name}.pem")
        tls[f"{role}_private_key"] = str(rig.folder / f"{name}.key")
    return rig.write(f"{name}.json5", json.dumps({"transport": {"link": {"tls": tls}}, **more}))


@pytest.fixture
def certificates(rig):
    signers = {"root": None, "twin": "root", "rig": "root", "other": None, "stranger": "other"}
    for name, root in signers.items():
        make_certificate(rig.folder, name, root)


@pytest.mark.usefixtures("certificates")
def test_mutual_tls_lets_in_only_peers_that_the_root_has_signed(rig):
    config = tls_config(rig, "twin", ["listen"])
    twin = rig.serve(*short_task(), "--zenoh-config", config, endpoint=rig.endpoint("tls"))
    trusted = tls_config(rig, "rig", ["connect"])
    remote = rig.client(Remote, twin, zenoh_config=trusted)
    refused = [
        rig.follower(twin.endpoint, "--zenoh-config", tls_config(rig, name, roles), wait=1)
        for name, roles in (("anonymous", []), ("stranger", ["connect"]))
    ]
    plain = rig.follower(twin.endpoint.replace("tls/", "tcp/"), wait=1)
    for follower in (*refused, plain):
        follower.finish(code=3)
    assert all("certificate" in follower.log for follower in refused)
    assert remote.status().waiting_for == ["follower"]
    rig.follower(twin.endpoint, "--zenoh-config", trusted)
    assert twin.finish()["trace_hash"] == rig.in_process(*short_task())["trace_hash"]


@pytest.mark.usefixtures("certificates")
def test_controllers_that_the_twin_starts_share_its_config_file(rig, twinstep):
    listen = {"endpoints": [rig.endpoint("tls")]}
    config = tls_config(rig, "twin", ["listen", "connect"], listen=listen)
    assert twinstep.json("run", *short_task(), "--zenoh-config", config)["passed"]


@pytest.mark.usefixtures("certificates")
def test_mutual_tls_leaves_no_plain_port_open(rig):
    plain = rig.serve(*short_task(), "--zenoh-config", tls_config(rig, "twin", ["listen"]))
    assert "would let in peers that have no certificate" in plain.finish(code=2)["error"]
    inline = (
        "#enable_mtls=true;root_ca_certificate_file=root.pem;"
        "listen_certificate_file=twin.pem;listen_private_key_file=twin.key"
    )
    twin = rig.serve(*short_task(), endpoint=rig.endpoint("tls") + inline)
    until(lambda: "listening" in twin.log)
    assert len(sockets_of(twin, "tcp")) == 1


def test_a_config_file_saved_on_windows_reads_the_same(rig):
    twin = rig.serve(ARM, "--paused")
    for encoding in ("utf-8-sig", "utf-16"):
        path = rig.folder / f"{encoding}.json5"
        text = f'// Prüfstand\r\n{{ connect: {{ endpoints: ["{twin.endpoint}"] }} }}\r\n'
        path.write_bytes(text.encode(encoding))
        assert rig.start(BINARY, "ctl", "status", "--zenoh-config", path, "--json").finish()[
            "paused"
        ]
        with Remote(zenoh_config=path) as remote:
            assert remote.status().paused
