"""Pinocchio's dynamics of the arm's rigid links, with no gear, motor, servo or sensor."""

import time
from typing import Any

import numpy as np
import pinocchio  # type: ignore[import-untyped]

from ._job import Array, Job

VERSION: str = pinocchio.__version__


def links(job: Job, payload: float) -> Any:
    """The arm's model, with a `payload` in kg on its tool."""
    model = pinocchio.buildModelFromXML(job.arm["urdf"])
    model.gravity.linear = np.array([0.0, 0.0, -job.arm["gravity"]])
    tool, load = model.frames[model.getFrameId(job.arm["tool"])], job.arm["payload"]
    rotational_inertia = payload * load["gyration"] ** 2 * np.eye(3)
    body = pinocchio.Inertia(payload, np.array(load["center"]), rotational_inertia)
    model.appendBodyToJoint(tool.parentJoint, body, tool.placement)
    return model


def link_torques(job: Job) -> Array:
    """The inverse-dynamics torques of the commanded motion, at each step."""
    motion = [job.targets(quantity) for quantity in ("position", "velocity", "acceleration")]
    torques = []
    for steps, payload in job.loads():
        model = links(job, payload)
        data = model.createData()
        for step in steps:
            torques.append(pinocchio.rnea(model, data, *(rows[step] for rows in motion)).copy())
    return np.array(torques)


class ForwardDynamics:
    """The articulated-body algorithm at each step of the motion, looped in C++ on one thread."""

    def __init__(self, job: Job, torques: Array) -> None:
        self._pool = pinocchio.ModelPool(links(job, job.arm["payload"]["mass"]), 1)
        rows = (job.targets("position"), job.targets("velocity"), torques)
        self._columns = [np.asfortranarray(one.T) for one in rows]

    def time(self) -> float:
        """The CPU time of one call, in µs."""
        began = time.thread_time()
        calls: int = pinocchio.abaInParallel(1, self._pool, *self._columns).shape[1]
        return 1e6 * (time.thread_time() - began) / calls
