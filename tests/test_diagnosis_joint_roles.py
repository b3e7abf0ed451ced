"""The diagnosis commands on arms with a gripper, a rail, and mimic or locked joints."""

import numpy as np
import pandas as pd
import pinocchio
import pytest
import tomllib


def part(joint, kind, parent, origin, axis, mass, center, limits=(-3, 3), extra=""):
    """A joint, and a link of the same name."""
    inertia = " ".join(
        f'i{it}="{0.003 * mass * (it[0] == it[1])}"' for it in ("xx", "yy", "zz", "xy", "xz", "yz")
    )
    effort = 800 if kind == "prismatic" else 100
    return f"""<link name="{joint}_link"><inertial><origin xyz="{center} 0 0"/>
      <mass value="{mass}"/><inertia {inertia}/></inertial></link>
    <joint name="{joint}" type="{kind}"><parent link="{parent}_link"/><child link="{joint}_link"/>
      <origin xyz="{origin}"/><axis xyz="{axis}"/>{extra}
      <limit lower="{limits[0]}" upper="{limits[1]}" effort="{effort}" velocity="1.5"/></joint>"""


def robot(*parts):
    return f'<robot name="r"><link name="base_link"/>{"".join(parts)}</robot>'


def arm(parent="base"):
    """A shoulder and an elbow, with two heavy fingers of which one mimics the other."""
    mimic = '<mimic joint="finger_a"/>'
    return [
        part("shoulder", "revolute", parent, "0 0 1.2", "0 1 0", 3, 0.2),
        part("elbow", "revolute", "shoulder", "0.4 0 0", "0 1 0", 1, 0.15),
        part("finger_a", "revolute", "elbow", "0.3 0.02 0", "0 1 0", 0.3, 0.04, (0, 0.8)),
        part("finger_b", "revolute", "elbow", "0.3 -0.02 0", "0 -1 0", 0.3, 0.04, (0, 0.8), mimic),
    ]


GRIPPER = robot(*arm())
RAIL = robot(part("rail", "prismatic", "base", "0 0 0", "1 0 0", 5, 0, (-1, 1)), *arm("rail"))
CHAIN = [
    part("one", "revolute", "base", "0 0 1.2", "0 1 0", 3, 0.2),
    part("two", "revolute", "one", "0.4 0 0", "0 1 0", 2, 0.1, extra="EXTRA"),
    part("three", "revolute", "two", "0.2 0 0", "0 1 0", 1, 0.15),
]
PLAY = """[plant.arm]
robot = "true.toml"

[controller.follower]
kind = "follower"
trajectory.log = "motion.csv"
"""


def link_torques(urdf, matrix, offset, logged):
    """Pinocchio's torques. All the joints are `matrix` times the driven ones plus `offset`.

    Its columns are those of the joints in `logged`, and a joint that is not driven has no torque.
    """
    model = pinocchio.buildModelFromXML(urdf)
    work, matrix, time = model.createData(), np.array(matrix), np.arange(0, 10, 0.01)
    rates = np.array([1.1, 1.7])
    angle = time[:, None] * rates
    q, qd, qdd = (
        it @ matrix.T for it in (np.sin(angle), rates * np.cos(angle), -(rates**2) * np.sin(angle))
    )
    q += offset
    torque = np.zeros(q.shape)
    rows = [pinocchio.rnea(model, work, *row).copy() for row in zip(q, qd, qdd, strict=True)]
    torque[:, matrix.argmax(axis=0)] = rows @ matrix
    lists = {"actual_q": q, "actual_qd": qd, "sensor_torque": torque}
    columns = {
        f"{stem}_{at}": it[:, joint]
        for stem, it in lists.items()
        for at, joint in enumerate(logged)
    }
    return pd.DataFrame({"timestamp": time} | columns)


HELD = (GRIPPER, "start = [0.0, 0.0, 0.6]", [[1, 0], [0, 1], [0, 0], [0, 0]], [0, 0, 0.6, 0.6])
LOCKED = (
    robot(*CHAIN).replace("EXTRA", ""),
    "start = [0.0, 0.7, 0.0]\njoint.two.locked = true",
    [[1, 0], [0, 0], [0, 1]],
    [0, 0.7, 0],
)
PARALLELOGRAM = (
    robot(*CHAIN).replace("EXTRA", '<mimic joint="one" multiplier="-1" offset="0.2"/>'),
    "",
    [[1, 0], [-1, 0], [0, 1]],
    [0, 0.2, 0],
)


@pytest.mark.parametrize(
    ("case", "logged"),
    [
        (HELD, [0, 1]),
        (HELD, [0, 1, 2]),
        (LOCKED, [0, 2]),
        (LOCKED, [0, 1, 2]),
        (PARALLELOGRAM, [0, 2]),
    ],
    ids=["arm", "arm and gripper", "unlocked joints", "locked joint too", "parallelogram"],
)
def test_the_other_joints_hold_or_follow_and_their_mass_counts(twinstep, case, logged):
    urdf, settings, matrix, offset = case
    twinstep.write("arm.urdf", urdf)
    twinstep.write("arm.toml", f'urdf = "arm.urdf"\n{settings}\n')
    link_torques(urdf, matrix, offset, logged).to_csv(twinstep.folder / "log.csv", index=False)
    answer = twinstep.json("compare", "log.csv", "--robot", "arm.toml")
    assert len(answer["joints"]) == 2 and answer["findings"] == []
    assert max(answer["current_rmse"]) < 0.005
    fit = twinstep.json("identify", "log.csv", "--robot", "arm.toml", "--out", "fit.toml")
    assert len(fit["joints"]) == 2 and max(fit["current_rmse"]) < 0.005
    motion = twinstep.json("excite", "--robot", "fit.toml", "--out", "m.csv", "--duration", 10)
    assert motion["joints"] == fit["joints"]


def test_poses_of_the_arm_alone_are_compared(twinstep):
    rows = ["actual_q_0,actual_q_1,sensor_torque_0,sensor_torque_1"]
    # With the elbow at zero, every link lies along the upper arm.
    moments = 9.81 * np.array([3 * 0.2 + 1 * 0.55 + 0.6 * 0.74, 1 * 0.15 + 0.6 * 0.34])
    rows += [f"{q},0,{-moments[0] * np.cos(q)},{-moments[1] * np.cos(q)}" for q in (0, 0.5, -0.6)]
    log = twinstep.write("poses.csv", "\n".join(rows) + "\n")
    answer = twinstep.json(
        "compare", log, "--robot", twinstep.write("arm.urdf", GRIPPER), "--at-rest"
    )
    assert max(answer["current_rmse"]) < 1e-6


@pytest.mark.parametrize(
    ("urdf", "rail"), [(GRIPPER, []), (RAIL, ["rail"])], ids=["gripper", "rail"]
)
def test_a_simulated_arm_is_excited_fitted_and_aged_and_keeps_its_gripper(twinstep, urdf, rail):
    twinstep.write("arm.urdf", urdf)
    own = 'urdf = "arm.urdf"\ntcp = [0.3, 0, 0, 0, 0, 0]\njoint.finger_a.thermal.ambient = 31.5\n'
    twinstep.write("arm.toml", own)
    twinstep.write("true.toml", 'extends = "arm.toml"\njoint.elbow.friction.coulomb = 7.0\n')
    motion = twinstep.json("excite", "--robot", "arm.toml", "--out", "motion.csv", "--duration", 15)
    assert motion["joints"] == [*rail, "shoulder", "elbow"]
    twinstep("run", twinstep.write("play.toml", PLAY), "--in-process", "--out", "run")
    fit = twinstep.json("identify", "run/run.mcap", "--robot", "arm.toml", "--out", "fit.toml")
    assert fit["joints"] == motion["joints"] and fit["warnings"] == []
    assert twinstep.json("compare", "run/run.mcap", "--robot", "fit.toml")["findings"] == []
    file = tomllib.loads((twinstep.folder / "fit.toml").read_text())
    assert file["joint"]["elbow"]["friction"]["coulomb"] == pytest.approx(7.0, rel=0.15)
    assert file["tcp"][0] == 0.3 and file["joint"]["finger_a"]["thermal"]["ambient"] == 31.5

    signals = [
        twinstep("signals", "play.toml", f"--set=plant.arm.robot={it}.toml").stdout
        for it in ("arm", "fit")
    ]
    assert signals[0] == signals[1] and "finger_b" in signals[1]
    changes = ["--set=plant.arm.robot=fit.toml", "--set=duration=3"]
    life = twinstep.json("life", "play.toml", *changes, "--stages", 1)
    assert [it["joint"] for it in life["joints"]] == ["arm.shoulder", "arm.elbow"]
    assert any("not aged" in note and "arm.finger_a" in note for note in life["notes"])
