"""Signal handles, and the outputs of one instant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._errors import RefusedError, suggest
from ._wire import Frame


@dataclass(frozen=True, eq=False)
class Outputs:
    """Some outputs of the twin, in the order in which they were named."""

    names: tuple[str, ...]
    indices: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Inputs:
    """Some inputs that a controller has claimed, in the order in which they were named."""

    names: tuple[str, ...]
    indices: NDArray[np.intp]


def indices_of(signals: Inputs | Outputs, kind: type[Inputs | Outputs]) -> NDArray[np.intp]:
    """The indices of `signals`. A handle of the other kind would select unrelated signals."""
    if not isinstance(signals, kind):
        source = "claim" if kind is Inputs else "outputs"
        raise TypeError(
            f"expected {kind.__name__}, not {type(signals).__name__}: "
            f"pass what `{source}([...])` returned"
        )
    return signals.indices


def locate(
    names: Sequence[str], known: Sequence[str], role: str
) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    """The names, and the index of each among those known. `role` is input or output."""
    names = (names,) if isinstance(names, str) else tuple(names)
    for name in names:
        if name not in known:
            raise RefusedError(f"the twin has no {role} `{name}`: {suggest(name, known)}")
    return names, np.array([known.index(name) for name in names], dtype=np.intp)


class Sample:
    """The twin's outputs at one instant."""

    def __init__(self, frame: Frame) -> None:
        #: The physics steps since the start of the scenario.
        self.tick = frame.tick
        #: The time since the start of the scenario, in s, and exactly in ns.
        self.time = frame.time / 1e9
        self.time_ns = frame.time
        #: The time that the twin publishes, in s, which can continue across a reset.
        self.clock = frame.clock / 1e9
        #: Increases at each reset and restore. A stateful controller should then reset its state.
        self.epoch = frame.epoch
        #: Every output, in the order of the interface. Read-only.
        self.values: NDArray[np.float64] = np.frombuffer(frame.body, "<f8")

    def get(self, outputs: Outputs) -> NDArray[np.float64]:
        """The values of some outputs."""
        return self.values[indices_of(outputs, Outputs)]
