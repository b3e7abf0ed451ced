"""Starts launch files with `ros2 launch`, or where there is none by reading them."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python import get_package_share_directory
from twin_client import executable

SHARE = Path(get_package_share_directory("twinstep_ros"))


def commands_in(element, variables):
    """The command of each node that a launch file starts, for where there is no `ros2 launch`."""

    def expand(text):
        text = text.replace("$(find-pkg-share twinstep_ros)", str(SHARE))
        return re.sub(r"\$\(var (\w+)\)", lambda match: variables[match[1]], text)

    for child in element:
        if expand(child.get("if", "true")) != "true":
            continue
        if child.tag == "let":
            variables[child.get("name")] = expand(child.get("value"))
        elif child.tag == "arg":
            variables.setdefault(child.get("name"), expand(child.get("default")))
        elif child.tag == "group":
            yield from commands_in(child, dict(variables))
        elif child.tag == "include":
            variables |= {arg.get("name"): expand(arg.get("value")) for arg in child}
            yield from commands_in(
                ElementTree.parse(expand(child.get("file"))).getroot(), variables
            )
        else:
            assert (child.tag, child.get("pkg")) == ("node", "twinstep_ros")
            command = [executable(child.get("exec")), "--ros-args"]
            command += ["-r", f"__ns:=/{expand(child.get('namespace'))}"]
            for remap in child.findall("remap"):
                command += ["-r", f"{remap.get('from')}:={expand(remap.get('to'))}"]
            for param in child.findall("param"):
                value = expand(param.get("value"))
                command += [
                    "-p",
                    f"{param.get('name')}:={repr(value) if param.get('type') == 'str' else value}",
                ]
            yield command


def commands(file, nodes, arguments):
    """A command for each of a launch file's nodes, or None if an earlier command starts it."""
    if shutil.which("ros2"):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        first = ["ros2", "launch", "--noninteractive", "twinstep_ros", file, *words]
        return [first, *[None] * (nodes - 1)]
    return commands_in(ElementTree.parse(SHARE / "launch" / file).getroot(), arguments)
