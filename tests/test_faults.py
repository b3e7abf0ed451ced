"""Faults from end to end: the catalogue, every source of faults, the log, and faults on a link."""

import json

import pytest
from bridge_rig import ELBOW, open_rig, settings, short_task
from conftest import ROOT
from fmpy import simulate_fmu
from mcap.reader import make_reader
from twinstep import RefusedError

LINK = "controller.follower"
MOVING = "abs(arm.shoulder_pan_joint.velocity) > 0.5"
ROUGH = [
    f'kind = "link_delay", target = "{LINK}", severity = 0.01, ramp = "0.2 s", when = "{MOVING}"',
    f'kind = "link_jitter", target = "{LINK}", severity = 0.004, start = "0.4 s"',
    f'kind = "link_loss", target = "{LINK}", severity = 0.5, period = "60 ms", random = true',
    f'kind = "link_reordering", target = "{LINK}", severity = 0.2, start = "0.1 s"',
    f'kind = "link_outage", target = "{LINK}", severity = 0.02, start = "0.49 s"',
    f'kind = "jam", target = "{ELBOW}", severity = 5, period = "50 ms", random = true',
]


@pytest.fixture
def rig(tmp_path):
    yield from open_rig(tmp_path)


def faults(*tables):
    return settings(fault="[" + ", ".join(f"{{ {table} }}" for table in tables) + "]")


def test_the_catalogue_in_the_docs_is_the_one_in_the_program(twinstep):
    listed = (
        (ROOT / "docs" / "reference" / "faults.md").read_text().partition("\n## Catalogue\n\n")[2]
    )
    assert listed == twinstep("faults", "--markdown").stdout, (
        "docs/reference/faults.md is stale. Regenerate it with:\n"
        "sed -i '/^## Catalogue$/{n;q}' docs/reference/faults.md"
        " && twinstep faults --markdown >> docs/reference/faults.md"
    )


def test_the_catalogue_describes_every_kind_of_every_built_in_scenario(twinstep):
    catalogue = twinstep.json("faults")["faults"]
    for entry in catalogue:
        assert entry["description"] and entry["symptom"], entry["kind"]
        assert entry["min_severity"] <= 0 < entry["max_severity"]
        assert entry["target"] == entry["targets"][0]
    builtins = twinstep.json("export")["builtins"]
    subjects = [[entry["name"]] for entry in builtins if entry["kind"] == "scenario"]
    subjects.append(["hold", "--set", "plant.arm.joint.elbow_joint.gear.model=teeth"])
    sites = [site for words in subjects for site in twinstep.json("faults", *words)["faults"]]
    assert {site["kind"] for site in sites} == {entry["kind"] for entry in catalogue}


def test_a_fault_that_does_not_apply_is_refused_alike_from_every_source(twinstep, rig):
    needing_teeth = next(e["kind"] for e in twinstep.json("faults")["faults"] if e["needs"])
    twin = rig.serve(*short_task(), "--in-process", "--paused")
    remote = rig.remote(twin)
    for kind, target, keys, words in [
        (needing_teeth, ELBOW, {}, 'gear.model = "teeth"'),
        ("toothwear", ELBOW, {}, "did you mean `tooth_wear`?"),
        ("jam", "arm.elbow", {}, f"did you mean `{ELBOW}`?"),
        ("link_loss", ELBOW, {}, LINK),
        ("jam", ELBOW, {"when": f"{ELBOW}.curent > 2"}, f"did you mean `{ELBOW}.current`?"),
        ("jam", ELBOW, {"duty": 0.5}, "give a `period` too"),
    ]:
        with pytest.raises(RefusedError) as refusal:
            remote.inject(kind, target, 1, **keys)
        flags = [word for key, value in keys.items() for word in (f"--{key}", value)]
        ctl = twinstep("ctl", "inject", kind, target, 1, *flags, "--connect", twin.endpoint, code=2)
        table = {"kind": kind, "target": target, "severity": 1} | keys
        table = ", ".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
        run = twinstep("run", *faults(table), code=2)
        assert all(words in text for text in (str(refusal.value), ctl.stderr, run.stderr))
    assert len(remote.status().faults) == 2
    lonely = faults(f'kind = "link_loss", target = "{LINK}", severity = 1')
    assert "this scenario has none" in twinstep("run", "hold", *lonely, code=2).stderr


def test_a_trigger_gives_one_trace_from_the_scenario_python_and_the_command_line(twinstep, rig):
    table = f'kind = "jam", target = "{ELBOW}", severity = 5, when = "{MOVING}", ramp = 0.1'
    table += ", duration = 0.25, period = 0.1, duty = 0.2"
    planned = twinstep.json("run", *short_task(), *faults(table), "--in-process", "--out", "out")
    (status,) = planned["faults"]
    first = status["start_step"]
    assert 100 < first < 500 and (status["end_step"], status["bursts"]) == (first + 250, 3)
    spans = [(first + 100 * burst, first + 100 * burst + 20) for burst in range(3)]
    assert [(burst["start_step"], burst["end_step"]) for burst in planned["bursts"]] == spans
    report = (twinstep.folder / "out" / "report.html").read_text()
    assert all(f"{start} to {end}" in report for start, end in [*spans, (first, first + 250)])

    keys = {"when": MOVING, "ramp": 0.1, "duration": 0.25, "period": 0.1, "duty": 0.2}
    flags = [word for key, value in keys.items() for word in (f"--{key}", value)]
    for source in ("python", "ctl"):
        twin = rig.serve(*short_task(), *faults(), "--in-process", "--paused")
        remote = rig.remote(twin)
        if source == "python":
            remote.inject("jam", ELBOW, 5, **keys)
        else:
            twinstep("ctl", "inject", "jam", ELBOW, 5, *flags, "--connect", twin.endpoint)
        remote.resume()
        assert twin.finish()["trace_hash"] == planned["trace_hash"]
        assert twinstep.json("replay", twin.folder)["passed"]


def test_endless_bursts_are_all_recorded_and_counted_but_not_all_listed(twinstep):
    table = f'kind = "jam", target = "{ELBOW}", severity = 0, period = "2 ms"'
    words = (*short_task("3 s"), *faults(table), "--in-process", "--out", "out", "--json")
    done = twinstep("run", *words)
    summary = json.loads(done.stdout)
    assert (summary["faults"][0]["bursts"], len(summary["bursts"])) == (1500, 1000)
    assert done.stderr.count("jam") == 1
    assert "500 more" in (twinstep.folder / "out" / "report.html").read_text()
    with (twinstep.folder / "out" / "run.mcap").open("rb") as file:
        topics = [channel.topic for _, channel, _ in make_reader(file).iter_messages()]
    assert sum(topic.endswith("/fault_events") for topic in topics) == 3000


def test_link_faults_give_one_trace_in_process_over_zenoh_and_through_snapshots(twinstep, rig):
    task = [*short_task(), *faults(*ROUGH)]
    whole = twinstep.json("run", *task, "--out", "bridged")
    assert all(status["start_step"] is not None for status in whole["faults"])
    assert whole["trace_hash"] != rig.in_process(*short_task(), *faults(ROUGH[-1]))["trace_hash"]
    assert twinstep.json("replay", "bridged")["passed"]

    twin = rig.serve(*task, "--in-process", "--paused")
    remote = rig.remote(twin)
    remote.step(491)
    snapshot = remote.snapshot()
    link = snapshot["bridge"]["perfect"]["follower"]
    assert link["cut_since"] == "490 ms" and (
        link["commands"]["in_flight"] or link["states"]["in_flight"]
    )
    remote.resume()
    assert twin.finish()["trace_hash"] == whole["trace_hash"]
    restored = rig.in_process(*task, "--restore", rig.write("cut.json", json.dumps(snapshot)))
    assert restored["trace_hash"] == whole["trace_hash"]


def test_a_link_fault_added_to_a_snapshot_acts_as_in_an_unbroken_run(rig):
    remote = rig.remote(rig.serve(*short_task(), *faults(), "--in-process", "--paused"))
    remote.step(490)
    snapshot = rig.write("before.json", json.dumps(remote.snapshot()))
    task = [*short_task(), *faults(ROUGH[4], ROUGH[1].replace("0.4 s", "0.6 s"))]
    restored = rig.in_process(*task, "--restore", snapshot)
    assert restored["trace_hash"] == rig.in_process(*task)["trace_hash"]


def test_an_fmu_keeps_triggers_and_signs_and_leaves_link_faults_out(twinstep):
    dropout = f'kind = "encoder_dropout", target = "{ELBOW}", severity = 1, duration = "2 ms"'
    dropout += f', when = "{ELBOW}.position < 1.495"'
    done = twinstep("fmu", "pick_and_place", *faults(dropout, ROUGH[1]), "--out", "arm.fmu")
    assert "link_jitter is left out" in done.stderr
    valid = f"{ELBOW}.encoder_valid"
    for bias, lost in [(0.0, 0), (-0.01, 2)]:
        result = simulate_fmu(
            str(twinstep.folder / "arm.fmu"),
            stop_time=0.05,
            output_interval=0.001,
            start_values={f"{ELBOW}.fault.encoder_bias": bias},
            output=[valid],
        )
        assert sum(result[valid] == 0) == lost


def test_a_fault_whose_condition_never_holds_says_so_and_is_in_the_report(twinstep):
    jam = f'kind = "jam", target = "{ELBOW}", severity = 5, start = "10 ms", when = "{MOVING}"'
    run = twinstep("run", "hold", *settings(duration="50 ms"), *faults(jam), "--out", "out")
    words = "pending, its condition has not held at or after 10 ms"
    assert words in run.stdout and words in (twinstep.folder / "out/report.html").read_text()


def test_the_twin_warns_of_a_fault_that_is_injected_past_its_end(twinstep, rig):
    twin = rig.serve(*short_task(), "--in-process", "--paused")
    rig.remote(twin).inject("jam", ELBOW, 1, start=0.5)
    twinstep("ctl", "inject", "jam", ELBOW, 1, "--start", "9s", "--connect", twin.endpoint)
    assert "the run ends at 1 s, before jam is due at 9 s" in twin.log
    assert twin.log.count("before jam is due") == 1
