"""Run control."""

import time
from dataclasses import dataclass, fields
from typing import Any

from . import _wire
from ._client import QUERY_TIMEOUT, RETRY_INTERVAL, Client


@dataclass(frozen=True)
class Status:
    """The status of a run. Times are in s."""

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
        endpoint: The endpoint of the twin or a router, or several separated by commas. The
            default is TWINSTEP_ENDPOINT, then the config file's, then `DEFAULT_ENDPOINT`.
        twin: The twin's name. The default is TWINSTEP_TWIN, then `twin`.
        zenoh_config: A Zenoh config file, such as for TLS. The default is TWINSTEP_ZENOH_CONFIG.
        timeout: The limit on the search for the twin, and on any later silence from it, in s.
        patience: The former name of `timeout`, which it overrides.
    """

    def _call(self, op: str, **arguments: Any) -> Any:
        message = _wire.encode(run=self._run, id=_wire.random_id(), request={"op": op, **arguments})
        last_reply = time.monotonic()
        while True:
            answers = self._query("control", message)
            if not answers:
                self._is_reachable(QUERY_TIMEOUT / 4)
            for answer in answers:
                if answer.get("reply") is not None:
                    return answer["reply"]
                last_reply = time.monotonic()
            # A slow request outlasts its first query, so always allow time for a second one.
            self._check_timeout(time.monotonic() - last_reply, minimum=2 * QUERY_TIMEOUT)
            time.sleep(RETRY_INTERVAL)

    def _status_after(self, op: str, **arguments: Any) -> Status:
        status = self._call(op, **arguments)["status"]
        return Status(*(status[field.name] for field in fields(Status)))

    def status(self) -> Status:
        """Returns the status, and changes nothing."""
        return self._status_after("status")

    def pause(self) -> Status:
        """Pauses the run."""
        return self._status_after("pause")

    def resume(self) -> Status:
        """Resumes the run."""
        return self._status_after("resume")

    def step(self, steps: int = 1) -> Status:
        """Advances a paused run by this many physics steps.

        They wait for the controllers in `status().waiting_for`, and `pause` cancels them.
        """
        return self._status_after("step", steps=int(steps))

    def reset(self, *, keep_clock: bool = True) -> Status:
        """Returns to the start of the scenario. With `keep_clock`, the clock continues."""
        return self._status_after("reset", keep_clock=keep_clock)

    def snapshot(self) -> Any:
        """The whole state, as plain data that `json.dump` writes."""
        return self._call("snapshot")["snapshot"]

    def restore(self, snapshot: Any) -> Status:
        """Restores a state from `snapshot`, or from a file of `twinstep ctl snapshot`."""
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
        """Injects a fault, which becomes the last of the status's `faults`. Times are in s.

        Args:
            kind: The kind of fault, as `twinstep faults` lists it.
            target: The component that it affects.
            severity: Its full magnitude, in the unit of its kind.
            start: The earliest scenario time of its onset. A time in the past means now.
            when: A condition that must also hold, such as `abs(arm.elbow_joint.current) > 2`.
            ramp: The time that it takes to reach full severity.
            duration: The time from its onset to its end.
            end: The scenario time at which it ends.
            period: Makes it intermittent, with one burst in each period.
            duty: The fraction of each period that a burst lasts. The default is half.
            random: Randomises the lengths of bursts and gaps, with those values as means.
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
        """Clears the fault with this id, or every fault."""
        return self._status_after("clear", id=fault_id)

    def stop(self) -> Status:
        """Ends the run, and returns once its files are written."""
        return self._status_after("stop")
