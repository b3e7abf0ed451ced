"""The benchmark workload: an arm, and the motion that the twin's controller commanded."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Job:
    """`commands` holds, for each input, the steps at which it was set and the values."""

    arm: dict[str, Any]
    commands: dict[str, list[list[float]]]
    step: float
    steps: int
    refinement: int

    def targets(self, quantity: str, parts: int = 1) -> Array:
        """One commanded quantity of every joint, at the start of each sub-step."""
        instants = np.arange(self.steps * parts) / parts
        names = [f"arm.{joint['name']}.target_{quantity}" for joint in self.arm["joints"]]
        series = [np.array(self.commands[name]) for name in names]
        return np.stack([np.interp(instants, one[:, 0], one[:, 1]) for one in series], axis=1)

    def loads(self) -> list[tuple[range, float]]:
        """The intervals of steps in which the payload mass is constant, and that mass."""
        changes = [(0, self.arm["payload"]["mass"])]
        for step, mass in self.commands["arm.payload_mass"]:
            if mass != changes[-1][1]:
                changes.append((int(step), mass))
        ends = [start for start, _ in changes[1:]] + [self.steps]
        return [(range(start, end), mass) for (start, mass), end in zip(changes, ends, strict=True)]
