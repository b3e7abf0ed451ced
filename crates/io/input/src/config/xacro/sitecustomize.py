"""Loaded into xacro's Python as `sitecustomize`, in the folder of the file to expand.

It resolves `$(find PACKAGE)` with or without ROS, and lists the files that xacro has read.
"""

import atexit
import os
import sys
import types
from pathlib import Path
from xml.etree import ElementTree

manifests = set()


def is_package(folder, name):
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip() == name
    except (OSError, ElementTree.ParseError):
        return False


def candidates(name):
    """The package that holds the file, those of a sourced ROS, then those beside the first."""
    above = [Path.cwd(), *Path.cwd().parents]
    yield from above
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield Path(prefix) / "share" / name
    own = next((folder for folder in above if (folder / "package.xml").is_file()), above[0])
    for pattern in ["*/package.xml", "*/*/package.xml"]:
        yield from sorted(manifest.parent for manifest in own.parent.glob(pattern))


def get_package_share_directory(name, print_warning=True):
    for folder in candidates(name):
        if is_package(folder, name):
            manifests.add(folder / "package.xml")
            return str(folder)
    raise LookupError(
        f"there is no package `{name}`: source the ROS workspace that has it, "
        "or put its folder beside that of this file's package"
    )


@atexit.register
def list_files():
    read = [*getattr(sys.modules.get("xacro"), "all_includes", []), *manifests]
    Path(__file__).with_name("files").write_bytes(b"\0".join(map(os.fsencode, read)))


for module in ["ament_index_python", "ament_index_python.packages"]:
    sys.modules[module] = types.ModuleType(module)
    sys.modules[module].get_package_share_directory = get_package_share_directory
