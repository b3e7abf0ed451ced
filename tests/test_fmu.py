"""The exported FMU in FMPy, against the native run and against FMI's rules."""

import ctypes
import re
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi3 import FMU3Slave
from fmpy.validation import validate_fmu
from numpy.testing import assert_array_equal

ROOT = Path(__file__).resolve().parent.parent
ELBOW, PAN = "arm.elbow_joint", "arm.shoulder_pan_joint"
CALL_FAILED = "failed with status 3"

SCENARIO = """
format = 1
duration = "1 s"
seed = 5

[plant.arm]
robot = "ur5"
start = [0.3, -1.4, 1.5, -1.67, -1.57, 0.2]
payload = { mass = 2.0, center = [0.0, 0.0, 0.1] }

[[fault]]
kind = "encoder_dropout"
target = "arm.elbow_joint"
severity = 0.3
start = "0.2 s"
ramp = "0.5 s"
"""

JAM = """
[[fault]]
kind = "jam"
target = "arm.elbow_joint"
severity = {severity}
start = "{start} s"
end = "{end} s"
"""

# It commands what `ramp` does, and saves all that it sees.
CONTROLLER = """
import numpy as np
import twinstep

rows = []
with twinstep.Controller() as controller:
    watched = controller.outputs({outputs})
    speed = controller.claim(["arm.elbow_joint.target_velocity"])
    for count, tick in enumerate(controller):
        rows.append(tick.get(watched))
        tick.set(speed, (count + 1) / 512)
np.save({file!r}, rows)
"""


class Unit:
    """One instance of an FMU, with its variables by name and its log."""

    def __init__(self, folder):
        self.description = fmpy.read_model_description(folder)
        self.variables = {v.name: v for v in self.description.modelVariables}
        self.log, self.time = [], 0.0
        self.fmu = FMU3Slave(
            guid=self.description.guid,
            unzipDirectory=str(folder),
            modelIdentifier=self.description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate(loggingOn=True, logMessage=self.on_log)

    def on_log(self, environment, status, category, message):
        self.log.append(message.decode())

    def names(self, causality):
        return [name for name, v in self.variables.items() if v.causality == causality]

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.variables[name]
        getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def start(self, time=0.0):
        self.fmu.enterInitializationMode(startTime=time)
        self.fmu.exitInitializationMode()
        self.time = time
        return self

    def step(self, length, times=1):
        for _ in range(times):
            self.fmu.doStep(self.time, length)
            self.time += length

    def ramp(self, counts):
        for count in counts:
            self[f"{ELBOW}.target_velocity"] = (count + 1) / 512
            self.step(0.004)

    def refuses(self, words, call, *args):
        with pytest.raises(Exception, match=CALL_FAILED):
            call(*args)
        assert words in self.log[-1]


def export(twinstep, name="cell", *args):
    """Exports `SCENARIO`, and returns the folder that the FMU is unpacked in."""
    twinstep.write(f"{name}.toml", SCENARIO)
    file = twinstep.folder / twinstep.json("fmu", f"{name}.toml", *args)["file"]
    return Path(fmpy.extract(file, twinstep.folder / name))


def native_hash(twinstep, scenario, *args):
    twinstep.write("native.toml", scenario)
    return twinstep.json("run", "native.toml", *args)["trace_hash"]


@pytest.fixture
def folder(twinstep):
    return export(twinstep)


def test_fmpy_validates_the_fmu(twinstep):
    for args in [[], ["pick_and_place", "--set", "plant.arm.robot=ur10e"]]:
        assert validate_fmu(str(twinstep.folder / twinstep.json("fmu", *args)["file"])) == []


def test_special_characters_in_a_scenario_name_are_escaped(twinstep):
    unit = Unit(export(twinstep, '1 <é> & "2"'))
    assert unit.description.modelName == '1 <é> & "2"'
    assert validate_fmu(str(twinstep.folder / '1 <é> & "2".fmu')) == []


def test_the_variables_are_the_plants_declarations(twinstep, folder):
    unit = Unit(folder)
    declared = twinstep.json("signals", "cell.toml") | twinstep.json("faults", "cell.toml")
    for causality in ["input", "output"]:
        found = [(name, unit.variables[name].description) for name in unit.names(causality)]
        assert found == [(s["name"], s["description"]) for s in declared[f"{causality}s"]]
    for site in declared["faults"]:
        variable = unit.variables[f"{site['target']}.fault.{site['kind']}"]
        assert (variable.variability, float(variable.max)) == ("tunable", site["max_severity"])
    bases = {u.name: u.baseUnit for u in unit.description.unitDefinitions}
    assert None not in bases.values()
    torque = bases[unit.variables[f"{ELBOW}.gear_torque"].unit]
    assert (torque.kg, torque.m, torque.s) == (1, 2, -2)


def test_the_library_has_every_function_of_the_standard_and_no_zenoh(folder):
    header = (Path(fmpy.__file__).parent / "c-code" / "fmi3FunctionTypes.h").read_text()
    functions = set(re.findall(r"(fmi3\w+)TYPE", header))
    (path,) = folder.glob("binaries/*/*")
    library = ctypes.CDLL(str(path))
    assert len(functions) == 75
    assert [name for name in functions if not hasattr(library, name)] == []
    assert b"zenoh" not in path.read_bytes()


def test_fmpy_simulates_it_to_the_values_that_a_native_controller_sees(
    twinstep, folder, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    unit, file = Unit(folder), twinstep.folder / "seen.npy"
    outputs = unit.names("output")
    script = twinstep.write("ramp.py", CONTROLLER.format(outputs=outputs, file=str(file)))
    slot = f'kind = "external"\nperiod = "4 ms"\ncommand = ["{sys.executable}", "{script}"]'
    expected = native_hash(twinstep, f"{SCENARIO}\n[controller.ramp]\n{slot}")

    # Each command is held from just before its own step until just before the next.
    held = [((k + edge) * 0.004, (k + 1) / 512) for k in range(251) for edge in (-0.4, 0.4)]
    table = np.array(held, dtype=[("time", float), (f"{ELBOW}.target_velocity", float)])
    result = fmpy.simulate_fmu(str(folder), output_interval=0.004, input=table, output=outputs)
    seen = np.load(file)
    assert len(seen) >= 250
    assert_array_equal(np.column_stack([result[name] for name in outputs])[: len(seen)], seen)
    assert result[f"{ELBOW}.position"][-1] > 1.7

    unit.start().ramp(range(250))
    assert unit["trace_hash"] == expected


def test_zeros_on_unconnected_inputs_command_nothing(twinstep, folder):
    unit = Unit(folder).start()
    for _ in range(100):
        for name in unit.names("input"):
            unit[name] = 0.0
        unit.step(0.01)
    assert unit["arm.carried_mass"] == 2.0
    assert unit["trace_hash"] == native_hash(twinstep, SCENARIO)


@pytest.mark.parametrize("how", ["connected", "was non-zero"])
def test_zero_is_a_command_on_an_input_that_is_in_use(folder, how):
    unit = Unit(folder).start()
    if how == "connected":
        unit[f"{PAN}.target_position.connected"] = True
    else:
        unit[f"{PAN}.target_position"] = 0.3
        unit.step(0.1)
        unit[f"{PAN}.target_position"] = 0.0
    unit.step(0.1, times=10)
    assert unit[f"{PAN}.position"] == pytest.approx(0.0, abs=1e-3)
    assert unit[f"{ELBOW}.position"] == pytest.approx(1.5, abs=1e-3)


def test_nan_unsets_an_input(folder):
    unit = Unit(folder).start()
    for value, carried in [(4.0, 4.0), (0.0, 0.0), (np.nan, 2.0)]:
        unit["arm.payload_mass"] = value
        unit.step(0.001)
        assert unit["arm.carried_mass"] == carried


def test_seed_and_severities_act_as_they_do_in_a_scenario(twinstep, folder):
    unit = Unit(folder)
    unit["seed"] = 77
    unit.start()
    for severity in [0.0, 20.0, 5.0, 0.0]:
        unit[f"{ELBOW}.fault.jam"] = severity
        unit.step(0.25)
    jams = JAM.format(severity=20, start=0.25, end=0.5) + JAM.format(
        severity=5, start=0.5, end=0.75
    )
    assert unit["trace_hash"] == native_hash(twinstep, SCENARIO + jams, "--seed", 77)
    assert unit["trace_hash"] != native_hash(twinstep, SCENARIO, "--seed", 77)


def test_a_severity_may_change_at_every_step(folder):
    unit = Unit(folder).start()
    for count in range(3000):
        unit[f"{PAN}.fault.encoder_dropout"] = count / 30_000
        unit.step(0.001)
    unit.fmu.setFMUState(unit.fmu.getFMUState())
    for severity in [1.0, 0.0]:
        unit[f"{PAN}.fault.encoder_dropout"] = severity
        unit.step(0.001)
        assert unit[f"{PAN}.encoder_valid"] == 1.0 - severity


def test_a_state_resumes_bit_identically_here_and_in_another_instance(folder):
    unit = Unit(folder)
    unit["seed"] = 9
    unit[f"{PAN}.target_position.connected"] = True
    unit[f"{ELBOW}.fault.lubricant_degradation"] = 0.5
    unit["arm.stop"] = np.nan
    unit.start(time=100.0).ramp(range(100))
    state, time = unit.fmu.getFMUState(), unit.time

    def resume(unit):
        unit.time, at_once = time, [unit[name] for name in unit.names("output")]
        unit.ramp(range(100, 150))
        unit[f"{ELBOW}.fault.lubricant_degradation"] = 0.1
        unit.ramp(range(150, 250))
        return at_once, unit["time"], unit["trace_hash"]

    expected, other = resume(unit), Unit(folder)
    unit.fmu.setFMUState(state)
    assert resume(unit) == expected
    other.fmu.setFMUState(other.fmu.deserializeFMUState(unit.fmu.serializeFMUState(state)))
    assert resume(other) == expected
    unit.fmu.freeFMUState(state)
    assert not state


def test_a_reset_instance_equals_a_fresh_one(twinstep, folder):
    unit = Unit(folder)
    unit["seed"] = 9
    unit[f"{ELBOW}.fault.jam"] = 3.0
    unit.start().ramp(range(50))
    unit.fmu.terminate()
    unit.fmu.reset()
    unit.start().step(1.0)
    assert unit["trace_hash"] == native_hash(twinstep, SCENARIO)
    unit.fmu.freeInstance()


def test_steps_of_any_multiple_do_not_drift(folder):
    stepped, at_once = Unit(folder).start(time=1e6 / 3), Unit(folder).start()
    for _ in range(2000):
        for length in [0.001, 0.003, 0.007]:
            stepped.step(length)
    at_once.step(22.0)
    assert at_once["time"] == 22.0
    assert stepped["trace_hash"] == at_once["trace_hash"]


def test_a_wrong_call_says_why_and_changes_nothing(twinstep, folder):
    unit = Unit(folder)
    fmu, output = unit.fmu, unit.variables[f"{ELBOW}.position"].valueReference
    unit.refuses("before fmi3EnterInitializationMode", fmu.doStep, 0.0, 0.001)
    unit.start()
    unit.refuses("longer than 0 s", fmu.doStep, 0.0, 0.0)
    for length in [-0.001, np.nan, 1e300]:
        unit.refuses("negative or ends after 100 years", fmu.doStep, 0.0, length)
    unit.refuses("starts at 0.5 s, but the FMU is at 0 s", fmu.doStep, 0.5, 0.001)
    unit.refuses("after fmi3ExitInitializationMode", unit.__setitem__, "seed", 1)
    unit.refuses("use 0 to 0.02", unit.__setitem__, f"{ELBOW}.fault.tooth_wear", 1.0)
    unit.refuses(f"`{ELBOW}.position` is a read-only Float64", fmu.setFloat64, [output], [1.0])
    unit.refuses("Float64", fmu.getInt32, [output])
    unit.refuses("no variable with value reference 9999", fmu.getFloat64, [9999])
    unit.refuses("null", fmu.fmi3GetFloat64, fmu.component, None, 1, None, 1)
    unit.refuses("no event mode", fmu.enterEventMode)
    unit.step(1.0)
    assert unit["trace_hash"] == native_hash(twinstep, SCENARIO)


def test_a_damaged_or_foreign_state_is_refused(twinstep, folder):
    unit, other = Unit(folder), Unit(export(twinstep, "other", "--set", "plant.arm.robot=ur5e"))
    own, foreign = (u.fmu.serializeFMUState(u.fmu.getFMUState()) for u in (unit, other))
    unit.refuses("another FMU", unit.fmu.deserializeFMUState, foreign)
    unit.refuses("cannot be read", unit.fmu.deserializeFMUState, own[:-9])
    unit.refuses(
        "format 2", unit.fmu.deserializeFMUState, own.replace(b'"format":1', b'"format":2')
    )


def test_a_non_finite_state_fails_the_step_until_a_state_is_restored(folder):
    unit = Unit(folder).start()
    state = unit.fmu.getFMUState()
    unit["arm.external_force_x"] = 1e308
    unit.refuses("became", unit.step, 0.1)
    unit.refuses("after a failed step", unit.step, 0.1)
    unit.fmu.setFMUState(state)
    unit.step(0.1)
    assert unit["time"] == 0.1


def test_a_protective_stop_is_logged(folder):
    unit = Unit(folder).start()
    unit["arm.stop"] = 1.0
    unit.step(0.01)
    assert unit.log == ["at 0.001 s, `arm` makes a protective stop on request"]


def test_edited_resources_are_refused(folder):
    resource = folder / "resources" / "model.json"
    resource.write_bytes(resource.read_bytes().replace(b'"seed":5', b'"seed":6'))
    with pytest.raises(Exception, match="instantiate"):
        Unit(folder)


def test_an_export_is_repeatable_and_replaces_a_file_only_when_told_to(twinstep):
    path = twinstep.write("arm.fmu", "mine")
    assert "--force" in twinstep("fmu", "--out", path, code=2).stderr
    assert path.read_text() == "mine"
    twinstep("fmu", "--out", path, "--force")
    twinstep("fmu")
    assert zipfile.is_zipfile(path)
    assert path.read_bytes() == (twinstep.folder / "hold.fmu").read_bytes()
