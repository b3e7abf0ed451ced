"""The fuzz crate is outside the workspace, so nothing else notices when its sources move."""

import re

import tomllib
from conftest import ROOT

FUZZ = ROOT / "fuzz"


def test_the_fuzz_targets_name_files_functions_and_crates_that_exist():
    manifest = tomllib.loads((FUZZ / "Cargo.toml").read_text())
    dependencies = manifest["dependencies"]
    for name in filter(lambda name: name.startswith("twinstep"), dependencies):
        crate = tomllib.loads((FUZZ / dependencies[name]["path"] / "Cargo.toml").read_text())
        assert crate["package"]["name"] == name

    library = (FUZZ / "src" / "lib.rs").read_text()
    modules = re.findall(r'#\[path = "(.*)"\]\n(?:pub )?mod (\w+);', library)
    sources = {name: (FUZZ / "src" / path).read_text() for path, name in modules}
    used = set(re.findall(r"\b(twinstep\w*)::", "".join(sources.values())))
    assert used <= {name.replace("-", "_") for name in dependencies}

    paths = [FUZZ / target["path"] for target in manifest["bin"]]
    assert set(paths) == set((FUZZ / "fuzz_targets").iterdir())
    for path in paths:
        [(module, function)] = re.findall(r"twinstep_fuzz::(\w+)::(\w+)", path.read_text())
        assert f"pub fn {function}(bytes: &[u8])" in sources[module]
