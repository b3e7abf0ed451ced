"""`twinstep inspect` against Pinocchio, and what it says about a faulty URDF."""

from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

ROOT = Path(__file__).resolve().parent.parent
BRANCHED = ROOT / "tests" / "urdf" / "branched.urdf"


def listed(values, separator=","):
    return separator.join(repr(float(value)) for value in values)


def assert_agrees(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-9)


def random_origin(rng):
    xyz, rpy = listed(rng.uniform(-0.3, 0.3, 3), " "), listed(rng.uniform(-4, 4, 3), " ")
    forms = ["", f'<origin xyz="{xyz}"/>', f'<origin rpy="{rpy}"/>']
    return rng.choice([*forms, *[f'<origin xyz="{xyz}" rpy="{rpy}"/>'] * 5])


def random_link(rng, name, massless):
    mesh = '<visual><geometry><mesh filename="package://absent/part.stl"/></geometry></visual>'
    if massless:
        return f'<link name="{name}">{mesh}</link>'
    points = rng.normal(0, 0.1, (3, 6))
    tensor = np.sum(points**2) * np.eye(3) - points @ points.T
    pairs = zip(*np.triu_indices(3), strict=True)
    inertia = " ".join(f'i{"xyz"[i]}{"xyz"[j]}="{tensor[i, j]}"' for i, j in pairs)
    return f"""<link name="{name}">{mesh}<vendor_finish grade="2"/><inertial>{random_origin(rng)}
        <mass value="{rng.uniform(0.5, 5)}"/><inertia {inertia}/></inertial></link>"""


def random_tree(rng, size):
    """A URDF in shuffled order, with links `link_0` to `link_SIZE`."""
    parents = [rng.integers(max(0, child - 3), child) for child in range(1, size + 1)]
    kinds = rng.permutation(np.resize(["revolute", "prismatic", "continuous", "fixed"], size))
    parts = [random_link(rng, "link_0", massless=rng.random() < 0.5)]
    for child, (parent, kind) in enumerate(zip(parents, kinds, strict=True), start=1):
        massless = kind == "fixed" and rng.random() < 0.5
        direction = rng.choice([rng.normal(size=3), np.eye(3)[child % 3], -np.eye(3)[child % 3]])
        axis = f'<axis xyz="{listed(direction, " ")}"/>' if rng.random() < 0.9 else ""
        parts += [
            random_link(rng, f"link_{child}", massless),
            f"""<joint name="joint_{child}" type="{kind}">{random_origin(rng)}{axis}
                <parent link="link_{parent}"/><child link="link_{child}"/>
                <limit lower="-9" upper="9" effort="99" velocity="9"/></joint>""",
            f'<ros2_control name="c{child}"><joint name="joint_{child}"/></ros2_control>',
        ]
    return '<robot name="random">\n' + "\n".join(rng.permutation(parts)) + "\n</robot>"


def compare_with_pinocchio(twinstep, robot, urdf, tool, rng, loaded):
    """Checks one random state; `loaded` adds a payload, a mounting, a wrench and low gravity."""
    model = pin.buildModelFromUrdf(str(urdf))
    frame = model.getFrameId(tool, pin.FrameType.BODY)
    order = [
        model.joints[model.getJointId(j)].idx_v for j in twinstep.json("inspect", robot)["joints"]
    ]
    assert sorted(order) == list(range(model.nv))
    q, qd, qdd, torque = rng.uniform(-3, 3, (4, model.nv))
    lists = {"q": q[order], "qd": qd[order], "qdd": qdd[order], "torque": torque[order]}
    mounting, wrench = pin.SE3.Identity(), np.zeros(6)
    if loaded:
        pose, wrench, payload = rng.uniform(-2, 2, 6), rng.normal(0, 9, 6), rng.uniform(0, 0.5, 4)
        lists |= {"mounting": pose, "wrench": wrench, "payload": payload, "gravity": [3.71]}
        mounting = pin.SE3(pin.rpy.rpyToMatrix(pose[3:]), pose[:3])
        model.gravity.linear = mounting.rotation.T @ [0, 0, -3.71]
        load, carrier = pin.Inertia(payload[0], payload[1:], np.zeros((3, 3))), model.frames[frame]
        model.appendBodyToJoint(carrier.parentJoint, load, carrier.placement)
    flags = [word for name, values in lists.items() for word in (f"--{name}", listed(values))]
    found = twinstep.json("inspect", robot, "--tool", tool, *flags)

    data, q = model.createData(), pin.integrate(model, pin.neutral(model), q)
    in_root = pin.computeFrameJacobian(model, data, q, frame, pin.LOCAL_WORLD_ALIGNED)
    jacobian = np.kron(np.eye(2), mounting.rotation) @ in_root
    pushed = jacobian.T @ wrench
    assert_agrees(found["jacobian"], jacobian[:, order])
    assert_agrees(found["torque"], (pin.rnea(model, data, q, qd, qdd) - pushed)[order])
    assert_agrees(found["mass_matrix"], pin.crba(model, data, q)[np.ix_(order, order)])
    acceleration = pin.aba(model, data, q, qd, torque + pushed)[order]
    assert_allclose(found["acceleration"], acceleration, rtol=1e-12, atol=1e-9)
    pin.framesForwardKinematics(model, data, q)
    tool_pose = pin.XYZQUATToSE3(np.array(found["tool_pose"]))
    assert_agrees(tool_pose.homogeneous, (mounting * data.oMf[frame]).homogeneous)


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("robot", ["ur3e", "ur5", "ur5e", "ur5e_v1", "ur10e", "ur16e", "ur20"])
def test_the_built_in_arms_agree_with_pinocchio(twinstep, robot, loaded):
    rng, urdf = np.random.default_rng(1), ROOT / "urdf" / f"{robot}.urdf"
    for _ in range(5):
        compare_with_pinocchio(twinstep, robot, urdf, "tool0", rng, loaded)


@pytest.mark.parametrize("tool", ["tip", "gimbal", "counterweight", "floor"])
def test_a_tree_with_a_massless_gimbal_agrees_with_pinocchio(twinstep, tool):
    rng = np.random.default_rng(2)
    compare_with_pinocchio(twinstep, BRANCHED, BRANCHED, tool, rng, loaded=True)


@pytest.mark.parametrize("size", range(2, 32))
def test_random_trees_agree_with_pinocchio(twinstep, size):
    rng = np.random.default_rng(size)
    urdf = twinstep.write("random.urdf", random_tree(rng, size))
    for loaded in [False, True]:
        compare_with_pinocchio(twinstep, urdf, urdf, f"link_{size}", rng, loaded)


def edited(twinstep, name, old, new):
    """Writes the branched tree with one edit, and returns the file and line of that edit."""
    text = BRANCHED.read_text(encoding="utf-8")
    line = text[: text.index(old)].count("\n") + 1
    twinstep.write(name, text.replace(old, new, 1))
    return f"{name}:{line}"


def test_a_missing_effort_gives_file_line_joint_and_fix(twinstep):
    place = edited(twinstep, "crane.urdf", 'effort="60"', "")
    message = twinstep("inspect", "crane.urdf", code=2).stderr
    for words in [place, "joint `luff`", "no `effort`", 'add effort="']:
        assert words in message


@pytest.mark.parametrize("name", ["crane.urdf", "crane.urdf.xacro"])
def test_raw_xacro_is_named_with_the_command_that_expands_it(twinstep, name, monkeypatch):
    monkeypatch.setenv("PATH", str(twinstep.folder))
    place = edited(twinstep, name, "0 0.1 0.4", "0 0.1 ${height}")
    message = twinstep("inspect", name, code=2).stderr
    for words in [place, "xacro that has not been expanded", "xacro robot.urdf.xacro >"]:
        assert words in message


def test_a_mimic_of_an_unknown_joint_moves_on_its_own_with_a_warning(twinstep):
    axis = '<axis xyz="0.6 0 0.8"/>'
    place = edited(twinstep, "crane.urdf", axis, axis + '<mimic joint="absent"/>')
    done = twinstep("inspect", "crane.urdf", "--json")
    assert place in done.stderr
    assert "<mimic> of joint `luff` names `absent`" in done.stderr
    assert '"luff"' in done.stdout and '"mimic"' not in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(twinstep, encoding):
    path = twinstep.folder / "saved.urdf"
    path.write_text(BRANCHED.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert twinstep.json("inspect", path)["torque"] == twinstep.json("inspect", BRANCHED)["torque"]
