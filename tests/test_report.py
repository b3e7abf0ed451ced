"""The HTML report, in Chromium."""

import os
import re
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from test_recording import MOUNTED_PAIR, outputs, read

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-sync",
    "--no-first-run",
]
MARKUP = "</script><img src=x onerror=alert(1)> & <b>"
FAILING = f"""
format = 1
description = "{MARKUP}"
duration = "0.2 s"

[plant.arm]
robot = "ur5"

[[check]]
name = "{MARKUP}"
signal = "arm.elbow_joint.temperature"
max = 0
"""
# The share of a canvas that is darker than its grid and has at least a given saturation.
PAINTED = """
const [canvas, saturation] = arguments;
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let at = 0; at < data.length; at += 4) {
  const colour = data.subarray(at, at + 3);
  const [least, most] = [Math.min(...colour), Math.max(...colour)];
  count += data[at + 3] > 150 && least < 200 && most - least >= saturation;
}
return count / (data.length / 4);
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, width=1280, scheme="light"):
        metrics = {"width": width, "height": 1400, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", media)
        self.driver.get(path.as_uri())

    def one(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def script(self, *arguments):
        return self.driver.execute_script(*arguments)

    def picture(self, selector):
        return hash(self.script("return arguments[0].toDataURL()", self.one(selector)))

    def time(self):
        return float(self.one("#player output").text.removesuffix(" s"))


@pytest.fixture(scope="module")
def driver():
    browser, service = shutil.which("chromium"), shutil.which("chromedriver")
    assert browser and service, "install chromium and chromium-driver"
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(service)) as driver:
        yield driver


@pytest.fixture
def page(driver, default_run):
    """The report of the default run. Whatever a test does, the console must stay empty."""
    page = Page(driver)
    page.open(default_run[0] / "report.html")
    yield page
    assert driver.get_log("browser") == []


def test_it_tells_the_verdict_the_checks_and_the_faults(page, default_run):
    assert page.one("#verdict").text.startswith("Passed")
    assert default_run[1]["trace_hash"] in page.one("header").text
    assert {mark.text for mark in page.all("#checks .mark")} == {"pass"}
    assert re.search(r"\d [mµ]rad", page.one("#checks").text)
    assert "tooth_wear at arm." in page.one("#events").text


def test_it_draws_the_arm_and_every_chart_from_one_file(page):
    titles = " ".join(title.text.lower() for title in page.all(".chart h2"))
    for title in ["tracking error", "current", "wind-up", "temperature"]:
        assert title in titles
    for canvas in page.all(".chart canvas"):
        assert page.script(PAINTED, canvas, 80) > 0.002
    assert page.script(PAINTED, page.one(".view canvas"), 0) > 0.02
    assert page.script("return performance.getEntriesByType('resource')") == []


def test_the_drawn_tool_paths_are_the_recorded_ones(page, default_run, twinstep):
    twinstep("run", twinstep.write("pair.toml", MOUNTED_PAIR), "--out", "out")
    for folder, plants in [(default_run[0], ["arm"]), (twinstep.folder / "out", ["left", "right"])]:
        page.open(folder / "report.html")
        # The page's module keeps its views to itself, so its source is run once more.
        source = page.one("script[type=module]").get_property("textContent")
        views = page.script(f"{source}; return views.map((view) => [view.times, view.path])")
        signals = outputs(read(folder / "run.mcap"))
        for plant, (times, path) in zip(plants, views, strict=True):
            recorded = [signals[f"{plant}.tool_{axis}"] for axis in "xyz"]
            sampled = np.arange(len(recorded[0])) * 0.002
            expected = [np.interp(times, sampled, values) for values in recorded]
            # The page rounds each of six joints by up to 0.05 mrad, at up to 1.3 m from the tool.
            np.testing.assert_allclose(np.transpose(path), expected, atol=6 * 5e-5 * 1.3)


def test_playing_moves_the_arm_and_the_cursors(page):
    before = page.picture(".view canvas"), page.one(".cursor").location["x"]
    page.one("#player button").click()
    WebDriverWait(page.driver, 60).until(lambda _: page.time() > 0.5)
    assert page.picture(".view canvas") != before[0]
    assert page.one(".cursor").location["x"] > before[1]


def test_a_click_on_a_time_or_a_chart_goes_there(page, default_run):
    link = page.one("#events .time")
    link.click()
    assert page.time() == float(link.text.removesuffix(" s"))
    chart = page.one(".chart canvas")
    edge = chart.size["width"] // 2 - 3
    ActionChains(page.driver).move_to_element_with_offset(chart, edge, 0).click().perform()
    assert page.time() == default_run[1]["simulated_seconds"]


def test_dragging_orbits_the_view(page):
    before = page.picture(".view canvas")
    ActionChains(page.driver).drag_and_drop_by_offset(page.one(".view canvas"), 80, 20).perform()
    assert page.picture(".view canvas") != before
    assert page.time() == 0


def test_hovering_reads_out_the_series_that_the_legend_shows(page):
    def read_out():
        ActionChains(page.driver).move_to_element(page.one(".chart canvas")).perform()
        return page.one(".readout").text

    assert re.search(r"elbow_joint\s+-?[\d.]+ ", read_out())
    next(entry for entry in page.all(".legend button") if entry.text == "elbow_joint").click()
    assert "elbow_joint" not in read_out()
    assert "wrist_1_joint" in read_out()


def test_it_fits_a_phone_in_dark_mode(page, default_run):
    page.open(default_run[0] / "report.html", width=360, scheme="dark")
    assert page.script("return document.documentElement.scrollWidth") <= 360
    shades = re.findall(r"\d+", page.one("body").value_of_css_property("background-color"))
    assert max(map(int, shades[:3])) < 60


def test_a_failed_run_says_so_and_markup_in_its_text_stays_text(page, twinstep):
    twinstep("run", twinstep.write("<i>name.toml", FAILING), "--out", "out", code=1)
    page.open(twinstep.folder / "out" / "report.html")
    assert page.one("#verdict").text.startswith("Failed")
    assert "<i>name" in page.one("h1").text
    assert page.one(".description").text == MARKUP
    assert MARKUP in page.one("#checks").text
    assert page.all("img, h1 i") == []
    assert page.all(".chart")
