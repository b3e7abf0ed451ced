"""`twinstep energy` and its fit, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from power_rig import NOISE, RATE, TRUTH, drive, write_log

ELBOW = "arm.elbow_joint"
SPENT = ["copper", "iron", "friction", "transmission", "converter", "burnt", "returned"]
KNOWN = {"iron": 0.03, "switching": 0.7, "standby": 9.0}


@pytest.fixture(scope="module")
def signals():
    return drive(), drive(payload=0.04)


def values(fit):
    return {name: entry["value"] for name, entry in fit["coefficients"].items()}


def read_log(path):
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name] for name in table.dtype.names}


def test_a_run_reports_its_energy_in_the_summary_and_the_report(default_run):
    folder, summary = default_run
    cycle = summary["energy"]["per_cycle"]
    spent = sum(cycle[term] for term in [*SPENT, "work", "stored"])
    assert abs(cycle["supplied"] - spent) < 0.005 * cycle["drawn"]
    assert cycle["seconds"] == 12 and len(cycle["motors"]) == 6
    for term in ["copper", "iron", "friction", "converter", "regenerated"]:
        assert 0 < cycle[term] == pytest.approx(sum(motor[term] for motor in cycle["motors"]))
    assert "iron" in summary["energy"]["losses"][0]["assumed"]
    assert "Regenerated" in (folder / "report.html").read_text()


@pytest.mark.parametrize("scenario", ["screw_spalls", "screw_jam", "prosthesis_bench"])
def test_each_machine_has_cycles_that_close(twinstep, scenario):
    energy = twinstep.json("energy", scenario)
    assert energy["cycles"] >= 3 and energy["worst_residual_share"] < 0.005
    assert all(energy["per_cycle"][term] > 0 for term in ["copper", "iron", "friction"])


@pytest.mark.parametrize(("slope", "slip"), [(0.1, 0), (-0.2, 0), (0.1, 0.25)])
def test_agriq_on_a_slope_takes_what_a_closed_form_says(twinstep, slope, slip):
    wheels = ["left_wheel", "right_wheel"]
    text = f"""
        duration = 5
        step = "10 ms"
        energy = {{ start = 3, extends = "ideal" }}
        [plant.agriq]
        robot = "agriq"
        scene.slope = [{slope}, 0]
        drives = {{ rolling_resistance = 0.04, wheel.resistance = 0.1 }}
        [controller.c]
        kind = "table"
    """
    text += "".join(f"settings.step.{wheel}.target_velocity = [[0, 5]]\n" for wheel in wheels)
    for wheel in wheels:
        text += f"[[fault]]\nkind = 'wheel_slip'\ntarget = 'agriq.{wheel}'\nseverity = {slip}\n"
    cycle = twinstep.json("energy", twinstep.write("s.toml", text))["per_cycle"]
    # For 2 s, the rims of 0.2 m move at 1 m/s under 115.5 kg.
    weight, travel = 115.5 * 9.81, 2 * (1 - slip)
    load = 0.1 * weight * (np.sin(slope) + 0.04 * np.cos(slope))
    friction = 0.5 + 0.15 * abs(load)
    copper = 0.1 * ((load + friction) / (40 * 0.06)) ** 2
    expected = [2 * (5 * (load + friction) + copper), 2 * copper, 10 * friction, 10 * slip * load]
    left, right = (
        np.array([m["drawn"] - m["regenerated"], m["copper"], m["friction"], m["transmission"]])
        for m in cycle["motors"][:2]
    )
    assert (left + right) / 2 == pytest.approx(expected, rel=1e-3, abs=1e-6)
    assert cycle["stored"] == pytest.approx(weight * np.sin(slope) * travel, rel=1e-3)
    assert (cycle["regenerated"] > 0) == (slope < 0)


def test_the_bench_closes_when_its_foot_changes_under_load(twinstep):
    fault = "fault=[{kind='debris', target='bench.foot', severity=0.015, start=0.7}]"
    words = ["--set", fault, "--set", "duration=1.6", "--set", "check=[]"]
    assert twinstep.json("energy", "prosthesis_bench", *words)["worst_residual_share"] < 0.005


def test_cycles_add_up_to_the_run_and_a_part_of_one_is_left_out(twinstep):
    energy = twinstep.json("energy", "--cycle", "3 s")
    assert [cycle["start"] for cycle in energy["each_cycle"]] == [0, 3, 6, 9]
    supplied = sum(cycle["supplied"] for cycle in energy["each_cycle"])
    assert supplied == pytest.approx(energy["whole_run"]["supplied"])
    assert supplied == pytest.approx(4 * energy["per_cycle"]["supplied"])
    late = twinstep.json("energy", "--cycle", "4.0005 s", "--start", "1 s")
    assert [cycle["start"] for cycle in late["each_cycle"]] == [1, 5.001]
    assert twinstep.json("energy", "--cycle", "1 min")["per_cycle"] is None


def test_a_restored_run_is_metered_from_its_snapshot_with_any_coefficients(twinstep):
    stored = ROOT / "tests" / "stored" / "1"
    words = ["--restore", stored / "snapshot.json", "--set", "energy={cycle=0.2, extends='ideal'}"]
    energy = twinstep.json("run", stored / "scenario.toml", "--in-process", *words)["energy"]
    assert [cycle["start"] for cycle in energy["each_cycle"]] == [0.6, 0.8, 1.0]
    assert energy["worst_residual_share"] < 0.005 and energy["whole_run"]["converter"] == 0
    assert twinstep.json("replay", "runs/scenario-1/run.mcap")["passed"]


def test_a_campaign_shows_what_poor_grease_costs(twinstep):
    fault = f"{{kind='lubricant_degradation', target='{ELBOW}', severity=1}}"
    text = f"scenario='pick_and_place'\nenergy=true\nset.duration=2\nfault=[{fault}]"
    twinstep("campaign", twinstep.write("grease.toml", text), "--out", "out")
    healthy, faulty = pd.read_parquet(twinstep.folder / "out" / "runs.parquet").to_dict("records")
    rise = {term: faulty[f"energy.{term}"] - healthy[f"energy.{term}"] for term in SPENT}
    assert rise["friction"] > 1 and faulty["energy.residual_share"] < 0.005
    supplied = faulty["energy.supplied"] - healthy["energy.supplied"]
    assert supplied == pytest.approx(sum(rise.values()), rel=0.02)


def test_a_stored_losses_file_opens_and_a_newer_one_is_refused(twinstep):
    stored = ROOT / "tests" / "stored" / "1" / "losses.toml"
    energy = twinstep.json("energy", "--losses", stored, "--set", "duration=0.1")
    pan, _, elbow, *_ = energy["losses"]
    assert (pan["iron"], pan["standby"], pan["assumed"]) == (0.01, 4, ["switching"])
    assert (elbow["copper"], elbow["iron"], elbow["standby"]) == (0.5, 0.03, 4)
    assert energy["buses"][0]["regenerative"] and not energy["buses"][0]["assumed"]
    newer = twinstep.write("newer.toml", "format = 2")
    assert "format 1" in twinstep("energy", "--losses", newer, code=2).stderr


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["truck_idle"], "no motor"),
        (["agriq_idle", "--set", "plant.agriq.drives.wheel.ratio=0"], "from 1"),
        (["hold"], "duration"),
        (["--cycle", "1 us"], "at least the step"),
        (["--log", "arm.elbow"], f"`{ELBOW}`"),
        (["--set", 'energy.motor."arm.elbw_joint".iron=1'], f"`{ELBOW}`"),
        (["--set", f"energy.motor.{ELBOW}.iron=1"], "in quotes"),
        (["--set", "energy.motor.*.iron=-1"], "from 0"),
        (["--set", "energy.bus.arm.braking_voltage=12"], "from 48"),
    ],
)
def test_what_cannot_be_metered_is_refused_with_advice(twinstep, words, advice):
    assert advice in twinstep("energy", *words, code=2).stderr
    assert not (twinstep.folder / "runs").exists()


def test_the_fit_recovers_a_drive_that_numpy_simulated(twinstep, signals):
    logs = [write_log(twinstep.folder / f"{n}.csv", log, n) for n, log in enumerate(signals)]
    fit = twinstep.json("energy", "fit", *logs)
    for name, truth in TRUTH.items():
        found = fit["coefficients"][name]
        assert found["value"] == pytest.approx(truth, rel=0.01), name
        assert abs(found["value"] - truth) < 4 * found["uncertainty"] < 0.03 * truth, name
    assert any("braking resistor" in note for note in fit["notes"])


def test_the_fit_recovers_the_simulators_coefficients_and_the_simulator_takes_them(twinstep):
    known = ", ".join(f"{key}={value}" for key, value in KNOWN.items())
    words = ["--set", f"energy.motor.*={{{known}}}", "--log", ELBOW, "--out", "true"]
    truth = twinstep.json("energy", *words)["per_cycle"]["motors"][2]
    noise = {"speed": 0.1, "current": 0.02, "motor_power": 0.2, "supply_power": 0.2}
    log = read_log(twinstep.folder / "true" / "power.csv")
    write_log(twinstep.folder / "noisy.csv", log, 1, noise=noise)
    fit = twinstep.json("energy", "fit", "noisy.csv", "--motor", ELBOW, "--out", "fit")
    for name, value in {**KNOWN, "torque_constant": 0.125}.items():
        assert values(fit)[name] == pytest.approx(value, rel=0.03), name
    # Gravity is not in the log.
    assert "load_torque" in fit["coefficients"]["inertia"]["undetermined"]
    again = twinstep.json("energy", "--losses", "fit/losses.toml")
    assert again["losses"][2]["assumed"] == [] and again["losses"][1]["assumed"]
    for term in ["copper", "iron", "converter", "regenerated"]:
        assert again["per_cycle"]["motors"][2][term] == pytest.approx(truth[term], rel=0.03)


def test_a_log_without_the_bus_voltage_gives_all_but_the_capacitance(twinstep, signals):
    write_log(twinstep.folder / "log.csv", signals[1], 1, ["bus_voltage", "payload_inertia"])
    found = values(twinstep.json("energy", "fit", "log.csv"))
    assert found.pop("capacitance") is None
    truth = {**TRUTH, "inertia": 0.06}
    assert found == pytest.approx({name: truth[name] for name in found}, rel=0.03)


def test_a_log_of_the_supplys_power_alone_gives_the_losses_too(twinstep, signals):
    without = ["motor_power", "bus_voltage"]
    logs = [write_log(twinstep.folder / f"{n}.csv", s, n, without) for n, s in enumerate(signals)]
    fit = twinstep.json("energy", "fit", *logs)["coefficients"]
    assert "motor_power" in fit.pop("capacitance")["undetermined"]
    for name, found in fit.items():
        assert found["value"] == pytest.approx(TRUTH[name], rel=0.05), name
    write_log(twinstep.folder / "log.csv", drive(1), 1, ["motor_power", "supply_power"])
    assert "no power column" in twinstep("energy", "fit", "log.csv", code=2).stderr


def test_a_log_may_be_slow_or_have_an_encoders_angle_for_the_speed(twinstep, signals):
    log = dict(signals[1])
    speed, tick = log.pop("speed"), 2 * np.pi / 2**17
    log["position"] = tick * np.round((np.cumsum(speed) - speed / 2) / RATE / tick)
    write_log(twinstep.folder / "angle.csv", log, 1)
    slow = {name: column[:: RATE // 40] for name, column in signals[1].items()}
    write_log(twinstep.folder / "slow.csv", slow, 1, noise={})
    for file in ["angle.csv", "slow.csv"]:
        found = values(twinstep.json("energy", "fit", file))
        for name in ["torque_constant", "copper", "iron", "switching", "standby"]:
            assert found[name] == pytest.approx(TRUTH[name], rel=0.05), (file, name)


def test_a_loss_that_would_be_negative_is_not_given(twinstep, signals):
    log = {**signals[0], "motor_power": signals[0]["motor_power"] - 0.27 * abs(signals[0]["speed"])}
    write_log(twinstep.folder / "log.csv", log, 1, ["supply_power"])
    fit = twinstep.json("energy", "fit", "log.csv", "--torque-constant", 1.6)["coefficients"]
    assert "from zero" in fit["iron"]["undetermined"] and fit["copper"]["value"] > 0
    assert "supply_power" in fit["standby"]["undetermined"]


def test_one_operating_point_or_a_reversed_sensor_determines_nothing(twinstep, signals):
    reversed_current = {**signals[0], "current": -signals[0]["current"]}
    for log, why in [
        (drive(3, steady=True), "cannot distinguish"),
        (reversed_current, "same sign"),
    ]:
        write_log(twinstep.folder / "log.csv", log, 1, ["supply_power"])
        fit = twinstep.json("energy", "fit", "log.csv", code=1)
        assert set(values(fit).values()) == {None} and "losses" not in fit
        assert why in fit["coefficients"]["copper"]["undetermined"]


def test_a_log_in_other_units_fits_alike_and_no_input_is_replaced(twinstep):
    log = drive(8)
    plain = values(twinstep.json("energy", "fit", write_log(twinstep.folder / "a.csv", log, 1)))
    scales = {"time": ("ms", 1e3), "speed": ("rpm", 30 / np.pi), "motor_power": ("kW", 1e-3)}
    names = {name: f"{name} [{scales[name][0]}]" if name in scales else name for name in log}
    scale = {name: scales.get(name, ("", 1))[1] for name in log}
    other = {names[name]: scale[name] * log[name] for name in log}
    noise = {names[name]: scale[name] * size for name, size in NOISE.items()}
    path = write_log(twinstep.folder / "losses.toml", other, 1, noise=noise)
    found = values(twinstep.json("energy", "fit", path))
    for name in ["torque_constant", "inertia", "copper", "iron", "switching", "standby"]:
        assert found[name] == pytest.approx(plain[name], rel=1e-4)
    refusal = twinstep("energy", "fit", path, "--out", ".", "--force", code=2)
    assert "would replace its input" in refusal.stderr
    assert "windows" in twinstep("energy", "fit", path, "--window", "1 s", code=2).stderr


def test_the_assumed_losses_follow_a_real_ur5es_bus_power(twinstep, data):
    log = np.genfromtxt(data / "ur5e" / "rtde_500hz.csv", delimiter=",", names=True)
    words = ["--set", "plant.arm.robot=ur5e", "--set", "duration=0.1"]
    losses = twinstep.json("energy", *words)["losses"]
    # The torque and back-EMF constants and the resistance of each joint's drive file.
    motors = 3 * [(0.098322, 0.072, 0.3)] + 3 * [(0.07695, 0.054, 1.65)]
    predicted = 0
    for joint, (loss, (torque, emf, resistance)) in enumerate(zip(losses, motors, strict=True)):
        current, speed = log[f"actual_current_{joint}"], 101 * log[f"actual_qd_{joint}"]
        predicted += torque * current * (speed + resistance / emf * current) + loss["standby"]
        predicted += loss["iron"] * abs(speed) + loss["switching"] * abs(current)
    measured = log["actual_robot_voltage"] * log["actual_robot_current"]
    predicted, measured = (power[:3000].reshape(-1, 50).mean(1) for power in (predicted, measured))
    correlation = np.corrcoef(predicted, measured)[0, 1]
    print(predicted.mean(), measured.mean(), predicted.std() / measured.std(), correlation)
    assert predicted.mean() == pytest.approx(measured.mean(), rel=0.3) and correlation > 0.9
