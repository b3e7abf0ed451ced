"""The guide to a real robot, whose last commands need ROS. tests/test_docs.py has the others."""

import json
import shutil
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from guides import follow
from twinstep_msgs.srv import InjectFault


def findings(folder):
    result = json.loads((folder / "compare.json").read_text())
    return [(finding["joint"], finding["cause"]) for finding in result["findings"]]


def test_the_guide_fits_an_arm_finds_its_friction_and_shadows_it(launch, tmp_path):
    printed, lines = follow("real-robot", tmp_path, Path(shutil.which("twinstep")))
    assert findings(tmp_path / "checks/0") == []
    assert findings(tmp_path / "checks/4000") == [("shoulder_lift_joint", "friction")]
    assert "trend.html" in printed

    def start(line, namespace):
        file, *words = line.removeprefix("ros2 launch twinstep_ros ").removesuffix(" &").split()
        (client,) = launch(file, [namespace], **dict(word.split(":=") for word in words))
        return client

    of_twin, of_shadow, echo = lines
    twin, shadow = start(of_twin, "/twin"), start(of_shadow, "/")
    reports = shadow.collect(DiagnosticArray, echo.removeprefix("ros2 topic echo "))

    def arm(level):
        entries = (entry for report in reports for entry in report.status)
        return next((e for e in entries if (e.name, e.level) == ("shadow: arm", level)), None)

    assert shadow.until(lambda: arm(DiagnosticStatus.OK)).message == "OK"
    fault = {"kind": "undeclared_payload", "target": "arm", "severity": 3.0}
    assert twin.call(InjectFault, "inject_fault", **fault).success
    assert "payload" in shadow.until(lambda: arm(DiagnosticStatus.WARN)).message
