"""Discovery of a twin, shared by controllers, observers and run control."""

import codecs
import json
import os
import re
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import zenoh

from . import _wire
from ._errors import RefusedError, UnreachableError
from ._signals import Outputs, locate

#: Where clients connect when nothing else is given.
DEFAULT_ENDPOINT = "tcp/127.0.0.1:7750"
#: The pause before an unanswered query is repeated, in s.
RETRY_INTERVAL = 0.025
#: How long a query waits for its reply, in s.
QUERY_TIMEOUT = 2.0

_MAX_CONFIG_BYTES = 1 << 20
_Self = TypeVar("_Self", bound="Client")


def _read_config(path: Path) -> zenoh.Config:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_CONFIG_BYTES + 1)
        if len(data) > _MAX_CONFIG_BYTES:
            raise ValueError("it is larger than the limit of 1 MiB")
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
        return zenoh.Config.from_json5(text)
    except (OSError, ValueError, zenoh.ZError) as error:
        raise RefusedError(f"cannot use the Zenoh config {path}: {error}") from None


def _configure(endpoints: list[str], path: Path | None, timeout: float) -> zenoh.Config:
    """The Zenoh configuration. Listening and scouting are off unless a config file sets them."""
    config, stock = (_read_config(path) if path else zenoh.Config()), zenoh.Config()

    def is_set(key: str) -> bool:
        return bool(config.get_json(key) != stock.get_json(key))

    for endpoint in endpoints:
        if not re.fullmatch(r"(tcp|tls)/.+:\d{1,5}([?#].*)?", endpoint):
            raise RefusedError(
                f"`{endpoint}` is not an endpoint: write tcp/HOST:PORT or tls/HOST:PORT, "
                f"such as {DEFAULT_ENDPOINT}"
            )
    if endpoints:
        config.insert_json5("connect/endpoints", json.dumps(endpoints))
        # A client that is told where to connect may share the twin's file, but not its port.
        config.insert_json5("listen/endpoints", stock.get_json("listen/endpoints"))
    listens = is_set("listen/endpoints")
    scouts = config.get_json("scouting/multicast/enabled") == "true"
    defaults = {
        "mode": "peer" if listens else "client",
        "listen/endpoints": [],
        "connect/endpoints": [] if listens or scouts else [DEFAULT_ENDPOINT],
        "connect/timeout_ms": round(1000 * min(max(timeout, QUERY_TIMEOUT / 4), QUERY_TIMEOUT)),
        "connect/retry": {"period_init_ms": 20, "period_max_ms": 250, "period_increase_factor": 2},
        "scouting/multicast/enabled": False,
        "scouting/gossip/enabled": False,
    }
    for key, value in defaults.items():
        if not is_set(key):
            config.insert_json5(key, json.dumps(value))
    return config


class Client:
    """A connection to a twin. Close it, or use it in a `with` statement."""

    def __init__(
        self,
        endpoint: str | None = None,
        *,
        twin: str | None = None,
        zenoh_config: str | os.PathLike[str] | None = None,
        timeout: float = 10.0,
        patience: float | None = None,
    ) -> None:
        timeout = timeout if patience is None else patience
        endpoint = endpoint or os.environ.get("TWINSTEP_ENDPOINT")
        zenoh_config = zenoh_config or os.environ.get("TWINSTEP_ZENOH_CONFIG")
        self._twin = twin or os.environ.get("TWINSTEP_TWIN") or "twin"
        if not re.fullmatch(r"[\w.-]{1,64}", self._twin):
            raise RefusedError(
                f"`{self._twin}` cannot name a twin: use up to 64 letters, digits, `_`, `-` and `.`"
            )
        endpoints = [part.strip() for part in endpoint.split(",")] if endpoint else []
        config = _configure(endpoints, Path(zenoh_config) if zenoh_config else None, timeout)
        self._endpoints = ", ".join(
            re.findall(r'"(\w+/[^"]+)"', config.get_json("connect/endpoints"))
        )
        self._timeout = timeout
        deadline = time.monotonic() + timeout
        self._session = self._open(config, deadline)
        self._finalizer = weakref.finalize(self, self._session.close)
        try:
            self._description = self._describe(deadline)
        except BaseException:
            self.close()
            raise
        self._run: int = self._description["run"]
        #: The twin's `inputs`, `outputs`, `faults` and `mechanisms`, as it declares them.
        self.interface: dict[str, Any] = self._description["interface"]
        self._output_names: list[str] = [signal["name"] for signal in self.interface["outputs"]]

    def _not_found(self, advice: str) -> UnreachableError:
        return UnreachableError(
            f"no twin called `{self._twin}` answered at {self._endpoints} "
            f"within {self._timeout:g} s. Start one with `twinstep serve`, {advice}"
        )

    def _open(self, config: zenoh.Config, deadline: float) -> zenoh.Session:
        while True:
            try:
                return zenoh.open(config)
            except zenoh.ZError:
                if time.monotonic() >= deadline:
                    break
                time.sleep(RETRY_INTERVAL)
        if "tls/" in self._endpoints:
            raise self._not_found(
                "and check that each end's Zenoh config has a certificate signed by the other's "
                "root CA, and that the twin's is for this host name"
            )
        raise self._not_found("or give the endpoint that it printed in TWINSTEP_ENDPOINT")

    def _describe(self, deadline: float) -> dict[str, Any]:
        while not (answers := self._query("describe")):
            if time.monotonic() >= deadline:
                raise self._not_found("or give its name in TWINSTEP_TWIN")
            time.sleep(RETRY_INTERVAL)
        if len(answers) > 1:
            raise RefusedError(
                f"{len(answers)} twins at {self._endpoints} are called `{self._twin}`: "
                "name each with --twin"
            )
        return answers[0]

    def _key(self, leaf: str) -> str:
        return f"twinstep/{self._twin}/{leaf}"

    def _query(
        self, leaf: str, payload: bytes = b"", timeout: float = QUERY_TIMEOUT
    ) -> list[dict[str, Any]]:
        replies = self._session.get(
            self._key(leaf),
            payload=payload,
            target=zenoh.QueryTarget.ALL,
            consolidation=zenoh.ConsolidationMode.NONE,
            timeout=timeout,
        )
        return [_wire.decode(reply.ok.payload.to_bytes()) for reply in replies if reply.ok]

    def _is_reachable(self, timeout: float = QUERY_TIMEOUT) -> bool:
        """Whether the twin answers. Raises if it has been restarted."""
        runs = [twin["run"] for twin in self._query("describe", timeout=timeout)]
        if runs and self._run not in runs:
            raise UnreachableError(
                f"the twin was restarted at {self._endpoints}: "
                "start this client again to join the new run"
            )
        return bool(runs)

    def _check_timeout(self, silence: float, minimum: float = QUERY_TIMEOUT) -> None:
        if silence > max(self._timeout, minimum):
            raise UnreachableError(
                f"the twin at {self._endpoints} has not answered for {silence:.1f} s: "
                "it has ended, or the link is down"
            )

    def outputs(self, names: Sequence[str]) -> Outputs:
        """The outputs with these names, for `get`. An unknown name is refused."""
        return Outputs(*locate(names, self._output_names, "output"))

    def close(self) -> None:
        """Disconnects from the twin."""
        self._finalizer()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
