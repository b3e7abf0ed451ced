"""The harmonic drive tooth by tooth, from the command line."""

import json
import re
import time
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from test_recording import outputs, read
from test_report import PAINTED, Page, driver  # noqa: F401

ALL_TEETH = ["--set", "plant.arm.joint.*.gear.model=teeth"]
WEAK_TOOTH = """
format = 1

[plant.arm]
robot = "ur5"
start = [0.0, -0.3, 0.3, -1.57, -1.57, 0.0]

[plant.arm.joint.shoulder_lift_joint.gear]
model = "teeth"
teeth = { fault_tooth = 60 }

[controller.follower]
kind = "follower"
period = "2 ms"
trajectory.waypoints = [{ time = "2 s", position = [0.0, -0.5, 0.3, -1.57, -1.57, 0.0] }]

[[fault]]
kind = "tooth_root_crack"
target = "arm.shoulder_lift_joint"
severity = 1.0
start = "1 s"
"""
# For some teeth, the strongest colour in their row of the map, left and right of its middle.
ROWS = """
const [canvas, teeth] = arguments;
const { width, height } = canvas;
const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
const strongest = (tooth, from) => {
  const first = (height - 21 - tooth) * width + Math.round(from * width);
  return Math.max(...Array.from({ length: 0.3 * width }, (_, x) => data[4 * (first + x) + 3]));
};
return teeth.map((tooth) => [strongest(tooth, 0.15), strongest(tooth, 0.6)]);
"""


def gear_file(twinstep, text):
    return twinstep.write("gear.toml", f'format = 1\nextends = "hfus25"\n{text}\n')


def test_the_ratio_follows_from_the_numbers_of_teeth(twinstep):
    gear = gear_file(twinstep, "flexspline_teeth = 160\ncircular_spline_teeth = 162")
    test = twinstep.json("rig", "gear", "--model", "teeth", "--gear", gear)
    assert test["ratio"] == pytest.approx(81, rel=1e-3)
    assert test["energy_error"] < 0.01
    assert 0.2 < test["teeth_in_mesh"] < 0.4
    assert 0.6 < test["efficiency"] < 0.85
    assert len(test["stiffness"]) == 3


def test_losses_hysteresis_and_transmission_error_vanish_with_their_causes(twinstep):
    def measure(text):
        gear = gear_file(twinstep, f'model = "teeth"\ndamping = 2.0\n{text}')
        test = twinstep.json("rig", "gear", "--gear", gear)
        loss = 1 - test["efficiency"]
        return np.array([loss, test["hysteresis_arcmin"], test["transmission_error_arcmin"]])

    causes = ["friction", "bearing_load_factor", "bearing_viscous_factor", "pitch_error"]
    real, ideal = measure(""), measure("\n".join(f"teeth.{cause} = 0" for cause in causes))
    assert all(real > 10 * abs(ideal))
    assert abs(ideal[0]) < 0.002


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("circular_spline_teeth = 203", "200 teeth cannot mesh with 203"),
        ("circular_spline_teeth = 102\nflexspline_teeth = 100", "does not suit 100 teeth"),
        ("backlash = 0.05", "the tooth pitch is only 0.996 mm"),
        ("teeth.deflection = 1e-5", "do not engage"),
        ("teeth.deflection = 6e-4", "hit bottom"),
        ("teeth.deflection = 0.35", "cannot be 0.35"),
        ("teeth.spline_tip_radius = 31.5e-3", "cannot pass each other"),
        ("teeth.pitch_radius = 35e-3", "do not stand on the rim"),
        ("teeth.ball_diameter = 9e-3", "balls reach"),
        ("teeth.link_stiffness = 1e7", "the rim is too soft"),
        ("teeth.tooth_stiffness = 1e4", "the teeth jump at"),
        ("teeth.spline_tip_radius = 32.2e-3", "the teeth jump at"),
        ("teeth.spline_tooth_height = 50e-3", "is equivalent to 50.000 mm"),
        ("teeth.tooth_stiffness = nan", "not finite"),
        ("teeth.flaws = [{ tooth = 200 }]", "0 to 199"),
        ("teeth.flaws = [{ tooth = 3 }, { tooth = 3 }]", "tooth 3 has two flaws"),
        ("teeth.releif = 1e-5", "did you mean `relief`"),
        ("breakpoints = [14, 200]", "three slopes cannot be measured"),
        ("breakpoints = [14, 14]", "three slopes cannot be measured"),
    ],
)
def test_an_impossible_gear_is_refused_with_the_reason(twinstep, text, reason):
    gear = gear_file(twinstep, text)
    error = twinstep("rig", "gear", "--model", "teeth", "--gear", gear, code=2).stderr
    assert reason in error
    assert re.search(r"(gear\.toml|hfus25)\S*:\d+", error)
    assert not (twinstep.folder / "runs").exists()


def test_a_gear_without_tooth_geometry_is_refused(twinstep):
    for command in [
        ["rig", "gear", "--model", "teeth", "--gear", "hfus32"],
        ["rig", "insertion", "--gear", "hfus20"],
        ["run", "hold", "--set", "plant.arm.robot=ur10e", *ALL_TEETH],
    ]:
        assert "no tooth geometry" in twinstep(*command, code=2).stderr


def test_a_weak_tooth_in_a_lumped_gear_is_refused_with_the_setting_that_it_needs(twinstep):
    scenario = twinstep.write("lumped.toml", WEAK_TOOTH.replace('"teeth"', '"lumped"'))
    assert 'gear.model = "teeth"' in twinstep("run", scenario, code=2).stderr


def test_the_stand_measures_a_large_gear_clear_of_its_backlash(twinstep):
    text = "rated_torque = 500\npeak_torque = 900\nbreakpoints = [100, 350]\nbacklash = 1e-3"
    gear = gear_file(twinstep, f"{text}\nstiffness = [2e5, 3e5, 4e5]\ndamping = 200")
    test = twinstep.json("rig", "gear", "--gear", gear)
    assert test["stiffness"] == pytest.approx([2e5, 3e5, 4e5], rel=0.1)


def test_insertion_takes_either_law_and_a_deflection(twinstep):
    thesis = twinstep.json("rig", "insertion", "--bending", "thesis")
    forces = [thesis[f"{name}_force"] for name in ["peak_contact", "min_link", "max_link"]]
    assert forces == pytest.approx([538.8, 2278, 8044], rel=0.005)
    # The ellipse's perimeter grows with the square of the deflection.
    own, doubled = (twinstep.json("rig", "insertion", *a) for a in [[], ["--deflection", 7e-4]])
    assert doubled["total_contact_force"] == pytest.approx(4 * own["total_contact_force"], rel=0.01)
    for deflection in ["-1e-4", "0.35", "nan"]:
        error = twinstep("rig", "insertion", "--deflection", deflection, code=2).stderr
        assert "from 0 to 0.003065 m" in error


def test_the_rigs_draw_every_plot(twinstep, driver):  # noqa: F811
    page = Page(driver)
    for rig, count in [(["insertion"], 3), (["gear", "--model", "teeth"], 5)]:
        page.open(twinstep.folder / twinstep.json("rig", *rig)["report"])
        painted = [page.script(PAINTED, canvas, 80) for canvas in page.all(".chart canvas")]
        assert len(painted) == count
        assert min(painted) > 0.001
    assert driver.get_log("browser") == []


def test_a_scenario_weakens_one_tooth_and_the_report_shows_it(twinstep, driver):  # noqa: F811
    twinstep("run", twinstep.write("weak.toml", WEAK_TOOTH), "--out", "out")
    signals = outputs(read(twinstep.folder / "out" / "run.mcap"))
    weak, sound = (signals[f"arm.shoulder_lift_joint.tooth_load_0{tooth}"] for tooth in [60, 61])
    assert max(abs(weak[:500])) > 20
    assert max(abs(weak[501:])) == 0
    assert max(abs(sound[501:])) > 20
    assert sum("tooth_load" in name for name in signals) == 200

    page = Page(driver)
    page.open(twinstep.folder / "out" / "report.html")
    (ring,) = page.all(".ring")
    assert "arm.shoulder_lift_joint" in ring.text
    chart = page.one(".ring .area canvas")
    (before, after), neighbour = page.script(ROWS, chart, [60, 61])
    assert before > 200
    assert after == 0
    assert min(neighbour) > 200

    dial = page.picture(".dial")
    ActionChains(driver).move_to_element_with_offset(chart, 100, 0).click().perform()
    assert 1 < page.time() < 1.5
    assert page.picture(".dial") != dial
    assert re.search(r"tooth\s+\d+\s+peak\s+-?[\d.]+ N", page.one(".ring .readout").text)
    page.open(twinstep.folder / "out" / "report.html", width=360, scheme="dark")
    assert page.script("return document.documentElement.scrollWidth") <= 360
    assert driver.get_log("browser") == []


def test_six_gears_cross_the_bridge_and_are_recorded_in_under_100_mb(twinstep):
    run = twinstep.start("run", *ALL_TEETH, "--out", "out", "--json")
    kilobytes = []
    # Unlike `getrusage`, this peak leaves out the memory that the child had from pytest.
    while run.poll() is None:
        kilobytes += re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{run.pid}/status").read_text())
        time.sleep(0.002)
    summary = json.loads(run.stdout.read())
    assert summary["passed"]
    assert max(map(int, kilobytes)) < 100_000
    alone = twinstep.json("run", *ALL_TEETH, "--in-process")
    assert summary["trace_hash"] == alone["trace_hash"]


def test_the_benchmark_runs_without_allocating(twinstep):
    figures = twinstep.json("bench", "teeth")
    assert figures["allocations"] == 0
    assert figures["real_time_factor"] == pytest.approx(1000 / figures["step_us"])
