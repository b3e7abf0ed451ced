"""Campaigns on a real Dask cluster, on loopback."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from campaign_rig import journalled, outputs, wait_for, write_sweep
from conftest import BINARY
from twinstep import RefusedError, cluster

#: Stands in for the program. It notes where each batch runs, and holds up run 13 the first time.
PROGRAM = """#!/bin/sh
case "$*" in *--batch*) pwd >> "{folder}/places";; esac
case "$*" in *"--batch 13,"* | *",13 "*)
    if mkdir "{folder}/held"; then
        echo $PPID > "{folder}/held/worker"
        exec cat
    fi;;
esac
exec "{binary}" "$@"
"""


def test_dask_gives_the_same_bytes_with_files_sent_and_a_worker_killed(twinstep, monkeypatch):
    folder = twinstep.folder
    monkeypatch.chdir(folder)
    write_sweep(twinstep)
    twinstep("campaign", "sweep.toml", "--jobs", 1, "--out", "one")
    twinstep("campaign", "sweep.toml", "--shard", "0/6", "--out", "dask")
    program = twinstep.write("program", PROGRAM.format(folder=folder, binary=BINARY))
    program.chmod(0o755)

    with ThreadPoolExecutor() as threads, cluster._connect(None, 2) as client:
        mine = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [each for process in mine for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        # As on other machines, until the one that is killed starts afresh.
        client.run(lambda: setattr(cluster._JobBundle, "is_available_locally", lambda _: False))

        options = {"scheduler": client, "batch": 2, "program": program}
        answer = threads.submit(cluster.run, "sweep.toml", "dask", **options)
        held = folder / "held" / "worker"
        wait_for(lambda: answer.done() or (held.exists() and held.read_text()))
        assert not answer.done(), answer.result()
        wait_for(lambda: len(journalled("dask")) > 4)
        os.kill(int(held.read_text()), signal.SIGKILL)
        assert (answer.result()["runs"], answer.result()["ran"]) == (24, 20)

    assert outputs(folder / "dask") == outputs(folder / "one")
    assert sorted(journalled("dask")) == list(range(24))
    assert (folder / "places").read_text().splitlines()[0] != str(folder)


def test_the_module_runs_as_a_command_and_refuses_what_the_binary_does(twinstep, monkeypatch):
    monkeypatch.chdir(twinstep.folder)
    monkeypatch.setenv("TWINSTEP_BIN", str(BINARY))
    write_sweep(twinstep)
    command = [sys.executable, "-m", "twinstep.cluster", "sweep.toml", "--set", "repeats=1"]
    done = subprocess.run([*command, "--workers", "1", "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["ran"] == 12
    assert cluster.run("sweep.toml", settings=["repeats=1"])["ran"] == 0
    with pytest.raises(RefusedError, match="the campaign differs"):
        cluster.run("sweep.toml")
