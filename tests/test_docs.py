"""The guides' commands work, and the pages' links lead somewhere. tests/ros has the third guide."""

import json
import re

import pandas as pd
import pytest
from bridge_rig import open_rig
from conftest import BINARY, ROOT
from guides import follow

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

rig = pytest.fixture(open_rig)


def test_the_guide_to_hardware_in_the_loop_passes_its_check_three_ways_and_replays(rig, twinstep):
    follow("hardware-in-the-loop", rig.folder, BINARY, rig.endpoint())
    replays = [twinstep.json("replay", run) for run in ("ideal", "rough", "live")]
    assert all(replay["passed"] and replay["simulated_seconds"] == 3 for replay in replays)
    assert replays[0]["trace_hash"] != replays[1]["trace_hash"]


def test_the_fault_experiment_finds_where_the_path_is_lost_and_why(tmp_path):
    follow("fault-experiment", tmp_path, BINARY)
    runs = pd.read_parquet(tmp_path / "sweep" / "runs.parquet")
    passed = (runs.status == "passed").groupby(runs.fault_severity).mean()
    assert passed[0.004] == 1 and passed[0.008] == 0 and runs.fault_severity[4] == 0.008
    (result,) = tmp_path.glob("runs/*/compare.json")
    found = {(one["joint"], one["cause"]) for one in json.loads(result.read_text())["findings"]}
    assert ("shoulder_pan_joint", "backlash") in found


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    broken, linked = [], {PAGES[0]}
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            target = (page.parent / path).resolve() if path else page
            linked.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken
    assert set(PAGES) <= linked
