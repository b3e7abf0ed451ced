"""A controller in lock-step with the twin."""

import json
import os
import queue
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import zenoh
from numpy.typing import ArrayLike

from . import _wire
from ._client import QUERY_TIMEOUT, RETRY_INTERVAL, Client
from ._errors import AbortedError, RefusedError, suggest
from ._signals import Inputs, Sample, indices_of, locate
from ._wire import Frame

#: After this long without a message, a controller repeats its join request, in s.
_HEARTBEAT = 0.25
#: Long enough to fetch settings of the maximum size over a slow link, in s.
_SETTINGS_TIMEOUT = 60.0
#: Marks an input that is not commanded in this tick. It is never sent.
_NOT_COMMANDED = 2
#: The maximum size of a controller's state in a snapshot, as JSON text.
_MAX_MEMORY_BYTES = 4 << 20


def _as_plain_data(value: object) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise TypeError(f"JSON cannot hold a `{type(value).__name__}`")


class Tick(Sample):
    """One period of a controller. An input that is not set keeps its last value in the plant."""

    def __init__(self, frame: Frame, inputs: int) -> None:
        super().__init__(frame)
        #: How long ago the outputs were sampled, in s: zero, except with a simulated link.
        self.age = frame.age / 1e9
        #: Whether this is the first tick since a start or a reset, or since a restore that did not
        #: bring the controller's state back. Clear integrators and filters then.
        self.starts_afresh = False
        self._actions = np.full(inputs, _NOT_COMMANDED)
        self._commands = np.zeros(inputs)

    def set(self, inputs: Inputs, values: ArrayLike) -> None:
        """Commands some inputs. NaN or an infinity unsets one, with one warning per run."""
        indices = indices_of(inputs, Inputs)
        self._commands[indices] = values
        self._actions[indices] = _wire.SET

    def unset(self, inputs: Inputs) -> None:
        """Returns some inputs to their state at the start, as if never commanded."""
        indices = indices_of(inputs, Inputs)
        self._commands[indices] = 0.0
        self._actions[indices] = _wire.UNSET


class _Mailbox:
    """The newest message of each kind, filled by Zenoh's threads."""

    def __init__(self, run: int, outputs: int, commands: zenoh.Publisher) -> None:
        self.run, self.token, self.outputs = run, _wire.random_id(), outputs
        self.commands = commands
        #: By `state`, `save`, `join_reply` and `end`. Setting and popping a key are atomic.
        self.mail: dict[str, Any] = {}
        self.wakeup: queue.SimpleQueue[None] = queue.SimpleQueue()

    def post(self, kind: str, message: object) -> None:
        self.mail[kind] = message
        if self.wakeup.empty():
            self.wakeup.put(None)

    def on_frame(self, sample: zenoh.Sample) -> None:
        frame = Frame.parse(sample.payload.to_bytes())
        if frame is None or (frame.run, frame.token) != (self.run, self.token):
            return
        if frame.kind in (_wire.PROBE, _wire.END):
            # Echoed from here, so that a long computation does not lose the slot.
            self.commands.put(frame.answer(_wire.PROBE))
        if frame.kind == _wire.END:
            self.post("end", frame.body.decode(errors="replace"))
        if frame.kind == _wire.SAVE:
            self.post("save", frame)
        is_state = frame.kind in (_wire.STATE, _wire.RESUME) and len(frame.body) == 8 * self.outputs
        if is_state and self.mail.get("state", frame).sequence <= frame.sequence:
            self.post("state", frame)

    def on_join_reply(self, reply: zenoh.Reply) -> None:
        if reply.ok:
            self.post("join_reply", reply.ok.payload.to_bytes())


class Controller(Client):
    """Joins the twin as a controller. Claim inputs, then loop over the ticks.

    `name` is the controller's name in the scenario. The default is TWINSTEP_CONTROLLER, then the
    scenario's only controller. The other arguments are those of `Remote` and `Observer`.
    """

    def __init__(
        self,
        name: str | None = None,
        endpoint: str | None = None,
        *,
        twin: str | None = None,
        zenoh_config: str | os.PathLike[str] | None = None,
        timeout: float = 10.0,
        patience: float | None = None,
    ) -> None:
        super().__init__(
            endpoint, twin=twin, zenoh_config=zenoh_config, timeout=timeout, patience=patience
        )
        slots = {slot["name"]: slot for slot in self._description["seats"]}
        name = name or os.environ.get("TWINSTEP_CONTROLLER")
        if not name and len(slots) == 1:
            [name] = slots
        if name is None or name not in slots:
            self.close()
            problem = f"has no controller `{name}`" if name else "needs the controller's name"
            raise RefusedError(f"the scenario {problem}: {suggest(name or '', list(slots))}")
        #: The name of its slot.
        self.name: str = name
        #: The simulated time from one tick to the next, in s.
        self.period: float = slots[name]["period_ns"] / 1e9
        #: This controller's settings from the scenario.
        self.settings: Any = self._fetch_settings()
        self._input_names: list[str] = [signal["name"] for signal in self.interface["inputs"]]
        self._claims: list[str] = []
        self._ticks: Iterator[Tick] | None = None
        self._warned = False
        self._hooks: tuple[Callable[[], Any], Callable[[Any], object]] | None = None
        #: The epoch to which the controller's state belongs.
        self._epoch = -1

    def _fetch_settings(self) -> Any:
        start, timeout = time.monotonic(), min(max(self._timeout, QUERY_TIMEOUT), _SETTINGS_TIMEOUT)
        while not (answers := self._query(f"settings/{self.name}", timeout=timeout)):
            self._check_timeout(time.monotonic() - start)
            time.sleep(RETRY_INTERVAL)
        return answers[0]["settings"]

    def claim(self, names: Sequence[str]) -> Inputs:
        """The inputs with these names, claimed for this controller only.

        If another controller owns one, the twin refuses when the loop over the ticks begins.
        """
        if self._ticks is not None:
            raise RefusedError("claim inputs before the loop over the ticks")
        inputs = Inputs(*locate(names, self._input_names, "input"))
        claims = [*self._claims, *inputs.names]
        for name in inputs.names:
            if claims.count(name) > 1:
                raise RefusedError(f"the input `{name}` is claimed twice: name it once")
        self._claims = claims
        return inputs

    def keep_state(self, save: Callable[[], Any], restore: Callable[[Any], object]) -> None:
        """Has snapshots hold this controller's state, such as its integrators and filters.

        `save` returns up to 4 MiB of data that JSON can hold. `restore` receives that data, with
        NumPy arrays as lists, before the first tick after a restore. Both are called between
        ticks, on the thread of the loop. A reset calls neither: see `Tick.starts_afresh`.
        """
        if self._ticks is not None:
            raise RefusedError("call `keep_state` before the loop over the ticks")
        self._hooks = save, restore

    def _query_memory(self, frame: Frame, **more: Any) -> list[dict[str, Any]]:
        query = _wire.encode(run=self._run, token=frame.token, epoch=frame.epoch, **more)
        return self._query("memory", query)

    def _save_memory(self, request: Frame) -> None:
        """Answers a save frame. A failure refuses the snapshot, and the run continues."""
        state: str | None = None
        error: str | None = None
        if self._hooks and self._epoch == request.epoch:
            try:
                state = json.dumps(self._hooks[0](), default=_as_plain_data, separators=(",", ":"))
            except Exception as problem:
                error = f"{type(problem).__name__}: {problem}"
        if state and len(state) > _MAX_MEMORY_BYTES:
            error = f"it has {len(state)} bytes, and the limit is 4 MiB"
            state = None
        self._query_memory(request, request=request.tick, state=state, error=error)

    def _restore_memory(self, state: Frame) -> bool:
        """Restores what `state` calls for. False means that the twin did not deliver it."""
        if not self._hooks or state.kind != _wire.RESUME or self._epoch >= state.epoch:
            return True
        replies = self._query_memory(state)
        if not replies or replies[0].get("state") is None:
            return False
        self._hooks[1](json.loads(replies[0]["state"]))
        self._epoch = state.epoch
        return True

    def __iter__(self) -> Iterator[Tick]:
        """Joins, and yields each tick once until the run ends.

        A tick's commands are sent when the next is requested. A second loop resumes the first.
        """
        if self._ticks is None:
            self._ticks = self._control()
        return self._ticks

    def _control(self) -> Iterator[Tick]:
        commands = self._session.declare_publisher(
            self._key(f"command/{self.name}"),
            congestion_control=zenoh.CongestionControl.DROP,
            priority=zenoh.Priority.REAL_TIME,
            express=True,
        )
        answered, answer = (-1, -1), b""
        for state in self._states(_Mailbox(self._run, len(self._output_names), commands)):
            if state.sequence > answered and self._restore_memory(state):
                tick = Tick(state, len(self._input_names))
                tick.starts_afresh, self._epoch = self._epoch != state.epoch, state.epoch
                yield tick
                answered, answer = state.sequence, state.answer(_wire.COMMAND, self._entries(tick))
            if state.sequence == answered:
                commands.put(answer)

    def _states(self, mailbox: _Mailbox) -> Iterator[Frame]:
        """Yields the newest state as it arrives. Repeats the join request while none does."""
        handler = zenoh.handlers.Callback(mailbox.on_frame, indirect=False)
        self._subscriber = self._session.declare_subscriber(
            self._key(f"state/{self.name}"), handler
        )
        presence = self._key(f"presence/{mailbox.token}")
        self._presence = self._session.liveliness().declare_token(presence)
        join = _wire.encode(
            run=self._run,
            name=self.name,
            token=mailbox.token,
            inputs=self._claims,
            memory=self._hooks is not None,
        )
        silence = join_at = 0.0
        while True:
            if silence >= join_at:
                self._session.get(
                    self._key("join"),
                    zenoh.handlers.Callback(mailbox.on_join_reply, indirect=False),
                    payload=join,
                    consolidation=zenoh.ConsolidationMode.NONE,
                    timeout=QUERY_TIMEOUT,
                )
                join_at = silence + _HEARTBEAT
            try:
                mailbox.wakeup.get(timeout=join_at - silence)
            except queue.Empty:
                silence = join_at
            if (end := mailbox.mail.pop("end", None)) is not None:
                if end:
                    raise AbortedError(end)
                return
            if join_reply := mailbox.mail.pop("join_reply", None):
                silence, join_at = (
                    0.0,
                    _HEARTBEAT if _wire.decode(join_reply).get("seated") else RETRY_INTERVAL,
                )
            if state := mailbox.mail.pop("state", None):
                yield state
                silence, join_at = 0.0, _HEARTBEAT
            if request := mailbox.mail.pop("save", None):
                self._save_memory(request)
            if silence >= 2 * _HEARTBEAT:
                asked = time.monotonic()
                self._is_reachable(_HEARTBEAT)
                silence += min(time.monotonic() - asked, 2 * _HEARTBEAT)
            self._check_timeout(silence)

    def _entries(self, tick: Tick) -> bytes:
        finite = np.isfinite(tick._commands)
        if not self._warned and not finite.all():
            self._warned = True
            first = int(finite.argmin())
            warnings.warn(
                f"controller `{self.name}` set `{self._input_names[first]}` to "
                f"{tick._commands[first]} at {tick.time} s; such a value unsets its input",
                RuntimeWarning,
                stacklevel=3,
            )
        tick._commands[~finite], tick._actions[~finite] = 0.0, _wire.UNSET
        [chosen] = np.nonzero(tick._actions != _NOT_COMMANDED)
        entries = np.empty(len(chosen), _wire.ENTRY)
        entries["input"], entries["action"] = chosen, tick._actions[chosen]
        entries["value"] = tick._commands[chosen]
        return entries.tobytes()
