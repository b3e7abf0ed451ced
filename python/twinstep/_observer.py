"""Receives a run's outputs without blocking the run."""

import math
import os
import time
from collections.abc import Iterator

import zenoh

from . import _wire
from ._client import Client
from ._errors import AbortedError
from ._signals import Sample

#: The maximum number of unread samples. Beyond that, the oldest are dropped.
_QUEUE_CAPACITY = 1024
#: The interval between polls of an empty queue, in s.
_POLL_INTERVAL = 0.001
#: After this long without a sample, an observer checks that the twin is reachable, in s.
_HEARTBEAT = 1.0


class Observer(Client):
    """Receives the twin's outputs at its recording period. Loop over it until the run ends.

    The twin never waits for an observer. One that falls behind loses samples, and counts them.
    The arguments are those of `Remote`.
    """

    def __init__(
        self,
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
        #: The samples lost since the first that was received.
        self.dropped = 0
        self._number: int | None = None
        self._ended = False
        ring: zenoh.handlers.RingChannel[zenoh.Sample] = zenoh.handlers.RingChannel(_QUEUE_CAPACITY)
        self._samples = self._session.declare_subscriber(self._key("samples"), ring)
        # After this round trip the twin knows of the subscription.
        self._query("describe")

    def receive(self, timeout: float = math.inf) -> Sample | None:
        """The next sample, or None after `timeout` seconds or once the run has ended."""
        start = last_reply = asked = time.monotonic()
        while not self._ended:
            now = time.monotonic()
            if message := self._samples.try_recv():
                if sample := self._decode(message.payload.to_bytes()):
                    return sample
            elif now - start >= timeout:
                break
            elif now - asked < _HEARTBEAT:
                time.sleep(_POLL_INTERVAL)
            elif self._is_reachable():
                last_reply = asked = time.monotonic()
            else:
                self._check_timeout(now - last_reply)
                asked = time.monotonic()
        return None

    def _decode(self, data: bytes) -> Sample | None:
        frame = _wire.Frame.parse(data)
        if frame is None or frame.run != self._run:
            return None
        if frame.kind == _wire.END:
            self._ended = True
            # The twin resends the end frame for a while, unless its observers have left.
            self._samples.undeclare()  # type: ignore[no-untyped-call]
            if self._number is not None:
                self.dropped += max(frame.token - self._number, 0)
            if frame.body:
                raise AbortedError(frame.body.decode(errors="replace"))
        if frame.kind != _wire.SAMPLE or len(frame.body) != 8 * len(self._output_names):
            return None
        if self._number is not None:
            if frame.token <= self._number:
                return None
            self.dropped += frame.token - self._number - 1
        self._number = frame.token
        return Sample(frame)

    def __iter__(self) -> Iterator[Sample]:
        return iter(self.receive, None)
