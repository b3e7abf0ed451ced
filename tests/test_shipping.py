"""What users install. `scripts/ship` builds the packaged crates too, which takes too long here."""

import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest
from bridge_rig import open_rig
from conftest import ROOT

rig = pytest.fixture(open_rig)


def test_the_wheel_drives_a_twin_from_outside_the_checkout(rig, monkeypatch):
    source, site = rig.folder / "source", rig.folder / "site"
    shutil.copytree(ROOT / "python", source, ignore=shutil.ignore_patterns("build", "*.egg-info"))
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", rig.folder, source], check=True)
    (wheel,) = rig.folder.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)
    modules = {path.relative_to(source).as_posix() for path in source.glob("twinstep/**/*.py")}
    assert modules | {"twinstep/py.typed"} <= set(zipfile.ZipFile(wheel).namelist())

    twin = rig.serve("external", "--set", "duration=1 s")
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.setenv("TWINSTEP_ENDPOINT", twin.endpoint)
    example = (source / "examples" / "swing.py").read_text()
    client = rig.python(f"{example}\nassert twinstep.__file__.startswith({str(site)!r})")
    client.finish()
    assert twin.finish()["passed"]


def test_the_packaged_crates_hold_every_source_and_built_in_file(tmp_path):
    options = ["--no-verify", "--allow-dirty", "--quiet", "--target-dir", tmp_path]
    everything = [
        "--workspace",
        "--exclude",
        "twinstep_ros",
        "--exclude",
        "twinstep-needs-data",
        "--exclude",
        "twinstep-workspace-hack",
    ]
    subprocess.run(["cargo", "package", *everything, *options], cwd=ROOT, check=True)
    (version,) = (path.stem[len("twinstep") :] for path in tmp_path.glob("*/twinstep-[0-9]*.crate"))
    for manifest in [ROOT / "Cargo.toml", *ROOT.glob("crates/**/Cargo.toml")]:
        folder, name = manifest.parent, manifest.read_text().split('"')[1] + version
        with tarfile.open(tmp_path / "package" / f"{name}.crate") as crate:
            packed = set(crate.getnames())
        # The root's config and urdf ship in the builtins crate, which links to them.
        parts = ("src", "config", "urdf") if folder.name == "builtins" else ("src",)
        files = [path for part in parts for path in folder.glob(f"{part}/**/*.*")]
        assert {path.relative_to(folder).parts[0] for path in files} == set(parts)
        assert files and {f"{name}/{path.relative_to(folder)}" for path in files} <= packed


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ca", ["campaign"]), ("run --in-", ["--in-process"]), ("rig gear --model t", ["teeth"])],
)
def test_bash_completes_commands_flags_and_choices(twinstep, typed, offered):
    words = ["twinstep", *typed.split()]
    script = f"""{twinstep("completions", "bash").stdout}
COMP_WORDS=({" ".join(words)}) COMP_CWORD={len(words) - 1}
_twinstep twinstep {words[-1]} {words[-2]}
echo "${{COMPREPLY[@]}}"
"""
    done = subprocess.run(["bash"], input=script, capture_output=True, text=True, check=True)
    assert done.stdout.split() == offered
