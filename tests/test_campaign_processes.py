"""Campaigns with users' controllers, and with processes that die, hang or are killed."""

import os
import signal

import pandas as pd
import pytest
from campaign_rig import has_ended, journalled, own_controller, wait_for, waiting_processes

WAITS_SECOND = 'mode = ["drive", "wait", "drive"]'


def table_of(twinstep, answer):
    return pd.read_parquet(twinstep.folder / answer["table"])


def began(twinstep):
    return [line.split() for line in (twinstep.folder / "began").read_text().splitlines()]


def test_each_run_has_a_controller_and_an_endpoint_of_its_own(twinstep):
    own_controller(twinstep, "speed = [0.1, -0.2, 0.3]")
    table = table_of(twinstep, twinstep.json("campaign", "own.toml", "--jobs", 3))
    speeds = table["controller.controller.settings.speed"]
    assert list(table["arm.elbow_joint.velocity.final"]) == pytest.approx(list(speeds), abs=0.03)
    assert all(words[2].startswith("tcp/127.0.0.1:") for words in began(twinstep))
    assert "tcp/127.0.0.1:7750" not in {words[2] for words in began(twinstep)}
    assert twinstep.json("campaign", "own.toml", "--run", 1)["same_hash"]

    with (twinstep.folder / "controller.py").open("a") as file:
        file.write("# changed\n")
    assert "`controller.py` differs" in twinstep("campaign", "own.toml", code=2).stderr


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl_c"])
def test_a_campaign_resumes_without_losing_or_repeating_a_run(twinstep, how):
    own_controller(twinstep, WAITS_SECOND)
    first = twinstep.start("campaign", "own.toml", "--jobs", 1, "--out", "out")
    processes = waiting_processes(twinstep.folder)
    wait_for(lambda: journalled(twinstep.folder / "out") == [0])
    for rival in ([], ["--force"], ["--shard", "1/2"]):
        refusal = twinstep("campaign", "own.toml", "--out", "out", *rival, code=2)
        assert "another command is executing these runs" in refusal.stderr

    first.send_signal(how)
    assert first.wait() == (3 if how == signal.SIGINT else -how)
    wait_for(lambda: all(map(has_ended, processes)))
    twinstep.write("go", "")
    answer = twinstep.json("campaign", "own.toml", "--jobs", 1, "--out", "out")
    assert (answer["runs"], answer["ran"], answer["failed"]) == (3, 2, 0)
    assert journalled(twinstep.folder / "out") == [0, 1, 2]
    assert [words[0] for words in began(twinstep)] == ["drive", "wait", "wait", "drive"]
    assert table_of(twinstep, answer).trace_hash.nunique() == 1


def test_a_worker_that_dies_is_a_result_and_is_replaced(twinstep):
    own_controller(twinstep, WAITS_SECOND)
    campaign = twinstep.start("campaign", "own.toml", "--jobs", 1)
    processes = waiting_processes(twinstep.folder)
    os.kill(processes[0], signal.SIGKILL)
    assert campaign.wait() == 1
    wait_for(lambda: all(map(has_ended, processes)))

    twinstep.write("go", "")
    answer = twinstep.json("campaign", "own.toml", code=1)
    table = table_of(twinstep, answer)
    assert (answer["ran"], answer["failed"]) == (0, 1)
    assert list(table.status) == ["passed", "crashed", "passed"] and "SIGKILL" in table.reason[1]
    assert table["controller.controller.settings.mode"][1] == "wait"
    retried = twinstep.json("campaign", "own.toml", "--retry")
    assert retried["ran"] == 1 and set(table_of(twinstep, retried).status) == {"passed"}


def test_a_run_that_takes_no_step_is_ended_and_recorded_as_hung(twinstep):
    twinstep.write(
        "stuck.toml",
        """
scenario = "external"
timeout = "0.5 s"
[set.controller.controller]
command = ["sh", "-c", "echo $$ >> began; exec sleep 600"]
[vary]
seed = [1, 2]
""",
    )
    answer = twinstep.json("campaign", "stuck.toml", "--jobs", 1, code=1)
    table = table_of(twinstep, answer)
    assert list(table.status) == ["hung"] * 2 and list(table.seed) == [1, 2]
    assert table.reason[0] == "the run took no step for 0.5 s" and table.trace_hash.isna().all()
    assert "did not finish" in (twinstep.folder / answer["report"]).read_text()
    if (twinstep.folder / "began").exists():
        wait_for(lambda: all(has_ended(int(pid)) for [pid] in began(twinstep)))


def test_a_controller_that_fails_or_falls_silent_is_a_result_and_leaves_nothing_behind(twinstep):
    own_controller(twinstep, 'mode = ["raise", "wait"]', timeout="5 s")
    answer = twinstep.json("campaign", "own.toml", "--jobs", 2, code=1)
    table = table_of(twinstep, answer)
    assert list(table.status) == ["crashed", "hung"]
    assert list(table.simulated_seconds) == [0.1, 0.1]
    assert table["check.Never stops.passed"].isna().all()
    assert "ValueError: no &lt;b&gt;gain" in (twinstep.folder / answer["report"]).read_text()
    processes = waiting_processes(twinstep.folder)
    wait_for(lambda: all(map(has_ended, processes)))


def test_a_controller_that_fails_after_the_last_step_is_given_as_the_reason(twinstep):
    own_controller(twinstep, 'mode = ["object"]')
    answer = twinstep.json("campaign", "own.toml", code=1)
    [row] = table_of(twinstep, answer).to_dict("records")
    assert row["status"] == "failed" and row["check.Never stops.passed"]
    assert "failed at the end of the run, with exit status: 1" in row["reason"]
    page = (twinstep.folder / answer["report"]).read_text()
    assert "the goal was missed" in page and "failed in 1 of 1" in page


def test_a_file_that_changes_stops_the_campaign_before_a_result_can_rest_on_it(twinstep):
    own_controller(twinstep, 'mode = ["wait"]', top='files = ["gains.txt"]')
    twinstep.write("gains.txt", "1")
    campaign = twinstep.start("campaign", "own.toml", "--out", "out")
    waiting_processes(twinstep.folder)
    twinstep.write("gains.txt", "22")
    twinstep.write("go", "")
    assert campaign.wait() == 3 and "gains.txt changed" in campaign.stderr.read()
    assert journalled(twinstep.folder / "out") == []
