"""The settled start under faults at time zero, and the energy balance of a failing gear."""

import fmpy
import pytest
from conftest import ROOT

SHOULDER = "arm.shoulder_lift_joint"
GEAR = "plant.arm.joint.shoulder_lift_joint.gear"
# The hash of release 0.1 for 1.2 s of `hold` with `tooth_wear` of 0.002 from time zero.
RELEASED_HASH = "4a6b06d935344a4666d647f541db1bcf"


def fault(kind, severity, target=SHOULDER, start=0):
    return f"fault=[{{kind='{kind}', target='{target}', severity={severity}, start={start}}}]"


def run(twinstep, *settings, scenario="hold", signal="arm.*.vibration", out=()):
    """The summary of 0.2 s, whose one check measures the peak of `signal`."""
    check = f"check=[{{signal='{signal}', statistic='peak', max=1e9}}]"
    words = [f"--set={setting}" for setting in ("duration=0.2", check, *settings)]
    return twinstep.json("run", scenario, "--pacing=lockstep", *words, *out)


def peak(twinstep, *settings, **options):
    return run(twinstep, *settings, **options)["checks"][0]["value"]


@pytest.mark.parametrize(
    "wear",
    [
        fault("tooth_wear", 0.002),
        "fault=[{kind='tooth_wear', target='arm.shoulder_lift_joint', severity=0.001},"
        " {kind='tooth_wear', target='arm.shoulder_lift_joint', severity=0.001, end='1 s'}]",
    ],
)
def test_tooth_wear_from_time_zero_is_the_same_as_backlash(twinstep, wear):
    worn, loose = run(twinstep, wear), run(twinstep, f"{GEAR}.backlash=0.002")
    assert worn["trace_hash"] == loose["trace_hash"]


@pytest.mark.parametrize("model", ["lumped", "teeth"])
@pytest.mark.parametrize(
    "setting",
    [
        fault("tooth_wear", 0.002),
        fault("flange_crack", 0.8),
        fault("wave_generator_interface_wear", 1),
        fault("demagnetisation", 0.4),
        fault("shorted_turns", 0.3),
        fault("encoder_bias", 0.01),
        fault("encoder_gain", 0.01),
        fault("motor_encoder_bias", 0.01),
        fault("motor_encoder_gain", 0.01),
        fault("current_sensor_bias", 2),
        fault("current_sensor_gain", 0.3),
        fault("undeclared_payload", 3, "arm"),
        "plant.arm.joint.shoulder_lift_joint.ageing.initial.wear=0.002",
    ],
)
def test_a_faulty_arm_starts_as_quietly_as_a_healthy_one(twinstep, model, setting):
    settings, signal = [f"{GEAR}.model={model}", setting], f"{SHOULDER}.vibration"
    assert peak(twinstep, *settings, signal=signal) < 0.03  # rad/s²; 0.022 when healthy
    assert peak(twinstep, *settings, "settled_start=false", signal=signal) > 0.2


@pytest.mark.parametrize(
    ("kind", "severity", "target"),
    [("screw_wear", 4e-4, "actuator"), ("scale_bias", 1e-3, "actuator.scale")],
)
def test_a_faulty_screw_under_a_weight_starts_at_rest(twinstep, kind, severity, target):
    settings = ["plant.actuator.weight=500", fault(kind, severity, target)]
    options = {"scenario": "screw_idle", "signal": "actuator.nut.true_velocity"}
    assert peak(twinstep, *settings, **options) < 1e-4
    assert peak(twinstep, *settings, "settled_start=false", **options) > 1e-2


def test_a_later_fault_still_strikes(twinstep):
    assert peak(twinstep, fault("tooth_wear", 0.002, start=0.1)) > 10


def test_both_starts_replay_and_the_unsettled_one_keeps_its_released_hash(twinstep):
    settings, hashes = ["duration=1.2", fault("tooth_wear", 0.002)], []
    for name in ("false", "true"):
        hashes.append(run(twinstep, *settings, f"settled_start={name}", out=["--out", name]))
        replay = twinstep.json("replay", f"{name}/run.mcap")
        assert replay["passed"] and replay["trace_hash"] == hashes[-1]["trace_hash"]
    assert hashes[0]["trace_hash"] == RELEASED_HASH != hashes[1]["trace_hash"]


def test_an_fmu_starts_settled(twinstep):
    file = twinstep.json("fmu", "hold", "--set", fault("tooth_wear", 0.002))["file"]
    name = f"{SHOULDER}.vibration"
    options = {"stop_time": 0.05, "output_interval": 0.001, "output": [name]}
    assert abs(fmpy.simulate_fmu(str(twinstep.folder / file), **options)[name]).max() < 0.03


def test_the_energy_balance_of_a_gear_with_no_ratcheting_torque_closes(twinstep):
    scenario = ROOT / "tests/inputs/scenarios/ratchet.toml"
    assert twinstep.json("energy", scenario)["worst_residual_share"] < 1e-4
    summary = twinstep.json("run", scenario, "--in-process")
    assert summary["trace_hash"] == "2c4dd53d1246f178fc2e1a616166ae1f"  # as in release 0.1


@pytest.mark.parametrize(
    ("kind", "severity"),
    [
        ("ratcheting", 0.93),
        ("ratcheting", 0.9),
        ("flange_crack", 0.95),
        ("buckling", 0.99),
        ("rear_section_crack", 0.98),
    ],
)
def test_the_energy_that_a_failing_gear_releases_is_counted(twinstep, kind, severity):
    settings = ["duration=3", "check=[]", fault(kind, severity, start=0.5)]
    energy = twinstep.json("energy", "pick_and_place", *[f"--set={it}" for it in settings])
    assert energy["worst_residual_share"] < 5e-5
