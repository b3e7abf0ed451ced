"""Control of a run."""

import time
from dataclasses import dataclass, fields
from typing import Any

from . import _wire
from ._client import QUERY_TIME, RETRY, Client


@dataclass(frozen=True)
class Status:
    """Where a run stands. Times are in s."""

    paused: bool
    tick: int
    time: float
    clock: float
    epoch: int
    trace_hash: str
    waiting_for: list[str]
    faults: list[dict[str, Any]]
    counters: dict[str, int]


class Remote(Client):
    """Pauses, steps, resets and saves a run. Each request acts once, and returns when it is done.

    Args:
        endpoint: The twin's or a router's, or several with commas between. The default is
            TWINSTEP_ENDPOINT, then the config file's, then `DEFAULT_ENDPOINT`.
        twin: The twin's name. The default is TWINSTEP_TWIN, then `twin`.
        zenoh_config: A Zenoh config file, as for TLS. The default is TWINSTEP_ZENOH_CONFIG.
        patience: The seconds to look for the twin, and to go without a word from it later.
    """

    def _call(self, op: str, **arguments: Any) -> Any:
        order = _wire.encode(run=self._run, id=_wire.random_id(), request={"op": op, **arguments})
        heard = time.monotonic()
        while True:
            answers = self._query("control", order)
            if not answers:
                self._is_there(QUERY_TIME / 4)
            for answer in answers:
                if answer.get("reply") is not None:
                    return answer["reply"]
                heard = time.monotonic()
            # A long request outlasts its first query, so there is always time for a second.
            self._check_patience(time.monotonic() - heard, least=2 * QUERY_TIME)
            time.sleep(RETRY)

    def _status_after(self, op: str, **arguments: Any) -> Status:
        status = self._call(op, **arguments)["status"]
        return Status(*(status[field.name] for field in fields(Status)))

    def status(self) -> Status:
        """Only says where the run stands."""
        return self._status_after("status")

    def pause(self) -> Status:
        """Stops time."""
        return self._status_after("pause")

    def resume(self) -> Status:
        """Lets time run."""
        return self._status_after("resume")

    def step(self, steps: int = 1) -> Status:
        """Takes some physics steps of a paused run.

        They wait for the controllers in `status().waiting_for`, and `pause` cancels them.
        """
        return self._status_after("step", steps=int(steps))

    def reset(self, *, keep_clock: bool = True) -> Status:
        """Returns to the start of the scenario. The published clock runs on, or starts over too."""
        return self._status_after("reset", keep_clock=keep_clock)

    def snapshot(self) -> Any:
        """The whole state, as plain data that `json.dump` writes."""
        return self._call("snapshot")["snapshot"]

    def restore(self, snapshot: Any) -> Status:
        """Takes up a state from `snapshot`, or from a file of `twinstep ctl snapshot`."""
        return self._status_after("restore", snapshot=snapshot)

    def inject(
        self,
        kind: str,
        target: str,
        severity: float,
        *,
        start: float = 0.0,
        when: str | None = None,
        ramp: float = 0.0,
        duration: float | None = None,
        end: float | None = None,
        period: float | None = None,
        duty: float | None = None,
        random: bool = False,
    ) -> Status:
        """Adds a fault, which is the last of the status's `faults`. Times are in s.

        Args:
            kind: What goes wrong, as `twinstep faults` lists it.
            target: Where it goes wrong.
            severity: How bad it gets, in the unit of its kind.
            start: The earliest scenario time at which it sets in. One that has passed means now.
            when: A condition that it waits for too, such as `abs(arm.elbow_joint.current) > 2`.
            ramp: How long it takes to grow.
            duration: How long after setting in it goes away.
            end: The scenario time at which it goes away.
            period: Brings it on in bursts, one in each such period.
            duty: The share of each period that a burst lasts. The default is half.
            random: Draws the lengths of bursts and gaps at random, about those means.
        """
        fault = {
            "kind": kind,
            "target": target,
            "severity": float(severity),
            "start": start,
            "when": when,
            "ramp": ramp,
            "duration": duration,
            "end": end,
            "period": period,
            "duty": None if duty is None else float(duty),
            "random": bool(random),
        }
        return self._status_after("inject", fault=fault)

    def clear(self, fault_id: int | None = None) -> Status:
        """Ends the fault with this id, or every fault."""
        return self._status_after("clear", id=fault_id)

    def stop(self) -> Status:
        """Ends the run, and returns once its files are written."""
        return self._status_after("stop")
