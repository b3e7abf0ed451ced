"""Reads a job as a line of JSON, then times one pass of each peer for every further line."""

import json
import sys

import numpy as np

from ._job import Job

try:
    from . import _mujoco, _pinocchio
except ModuleNotFoundError as error:
    sys.exit(f"{sys.executable} has no module {error.name}")


def main() -> None:
    job = Job(**json.loads(sys.stdin.readline()))
    torques = _pinocchio.link_torques(job)
    nominal, dynamics = _mujoco.Simulation(job, torques), _pinocchio.ForwardDynamics(job, torques)
    fine = _mujoco.Simulation(job, torques, job.refinement)
    errors = 1e6 * np.linalg.norm(nominal.tool_path() - fine.tool_path(), axis=1)
    accuracy = {"rms": np.sqrt(np.mean(errors**2)), "peak": errors.max()}
    versions = {"mujoco": _mujoco.VERSION, "pinocchio": _pinocchio.VERSION}
    print(json.dumps({**versions, "accuracy": accuracy}), flush=True)
    for _ in sys.stdin:
        print(json.dumps({"mujoco": nominal.time(), "pinocchio": dynamics.time()}), flush=True)


main()
