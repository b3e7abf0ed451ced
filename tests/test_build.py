"""The structure of the workspace: its layers, and one set of features for every build."""

import json
import subprocess
from pathlib import Path

from conftest import ROOT

LAYERS = ["core", "physics", "analysis", "io", "interfaces", "control", "app"]
# The crates that know a particular robot.
ROBOTS = {f"twinstep-{name}" for name in ("drives", "mobile", "vehicle", "plants")}


def cargo(*args):
    command = ["cargo", *args, "--locked"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def crates():
    """The layer of each crate under crates/, and the names of its dependencies."""
    found = {}
    for package in json.loads(cargo("metadata", "--no-deps", "--format-version=1"))["packages"]:
        parts = Path(package["manifest_path"]).relative_to(ROOT).parts
        if parts[0] == "crates":
            needs = {need["name"] for need in package["dependencies"] if need["kind"] != "dev"}
            found[package["name"]] = (parts[1], needs)
    return found


def test_dependencies_point_down_the_layers():
    found = crates()
    for name, (layer, needs) in found.items():
        for need in needs & set(found):
            assert LAYERS.index(found[need][0]) <= LAYERS.index(layer), f"{name} needs {need}"
        if layer == "io" or name == "twinstep-bridge":
            assert not needs & ROBOTS, name
        assert "zenoh" not in needs or name == "twinstep-bridge"


def test_zenoh_stops_at_the_transport_seam():
    source = ROOT / "crates" / "interfaces" / "bridge" / "src"
    users = [path for path in source.rglob("*.rs") if "use zenoh" in path.read_text()]
    assert users and all(path.is_relative_to(source / "transport" / "zenoh") for path in users)


def test_the_architecture_page_lists_every_crate():
    page = (ROOT / "docs" / "reference" / "architecture.md").read_text()
    for name, (layer, _) in crates().items():
        assert f"`{layer}/{name.removeprefix('twinstep-')}`" in page


def test_the_ros_nodes_and_the_tests_enable_no_feature_that_a_plain_build_lacks():
    """Each one would rebuild its crate and all above it. Add it to nodes/workspace-hack."""

    def features(*selection):
        tree = cargo("tree", "--prefix=none", "--format={p} [{f}]", *selection)
        return {line.removesuffix(" (*)") for line in tree.splitlines()}

    assert not features("--edges=normal,build") - features("--workspace")
