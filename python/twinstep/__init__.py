"""Controllers, observers and run control for the twinstep digital twin.

with twinstep.Controller() as controller:
    angle = controller.outputs(["arm.elbow_joint.position"])
    speed = controller.claim(["arm.elbow_joint.target_velocity"])
    for tick in controller:
        tick.set(speed, 2.0 * (1.0 - tick.get(angle)))
"""

from ._client import DEFAULT_ENDPOINT
from ._controller import Controller, Tick
from ._errors import AbortedError, RefusedError, TwinError, UnreachableError
from ._observer import Observer
from ._remote import Remote, Status
from ._signals import Inputs, Outputs, Sample

__all__ = [
    "DEFAULT_ENDPOINT",
    "AbortedError",
    "Controller",
    "Inputs",
    "Observer",
    "Outputs",
    "RefusedError",
    "Remote",
    "Sample",
    "Status",
    "Tick",
    "TwinError",
    "UnreachableError",
]
