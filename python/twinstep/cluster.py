"""Runs a campaign on Dask, with the same results as `twinstep campaign`.

    python -m twinstep.cluster first --scheduler tcp://HOST:8786

One `twinstep` process manages the results folder locally, and Dask's workers call `twinstep` for
batches of runs. They need no shared file system: the campaign's files are sent to them.
"""

import argparse
import contextlib
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ._errors import AbortedError, RefusedError, TwinError

__all__ = ["run"]

#: Above this total size, files are not sent, so workers must have them at the same paths.
_MAX_SENT_BYTES = 64 << 20
#: The default limit on the runs in a batch, and the maximum that a user may request.
_DEFAULT_BATCH, _MAX_BATCH = 32, 10_000
#: The number of retries of a failed batch. Dask itself reschedules the batches of a dead worker.
_RETRIES = 2

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class _JobBundle:
    """Everything that a worker needs, except its run numbers."""

    program: str
    #: The command's working directory, which relative paths start from.
    folder: str
    campaign: str
    options: list[str]
    #: The contents and the mode of each file, by its absolute path.
    files: dict[str, tuple[bytes, int]]

    def is_available_locally(self) -> bool:
        """Whether this machine has the same files at the same paths."""
        try:
            same = all(Path(path).read_bytes() == file[0] for path, file in self.files.items())
        except OSError:
            return False
        return same and os.path.isdir(self.folder)

    def unpack(self, root: str) -> None:
        """Writes each file under `root`, at its absolute path on the sending machine."""
        os.makedirs(root + self.folder, exist_ok=True)
        for path, (contents, mode) in self.files.items():
            copy = Path(root + path)
            if not os.path.normpath(copy).startswith(root + os.sep):
                raise RefusedError(f"cannot send {path}: name it by a path with no link in it")
            os.makedirs(copy.parent, exist_ok=True)
            copy.write_bytes(contents)
            copy.chmod(mode | 0o600)


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise RefusedError("Dask is missing: install this package's extra `cluster`") from None
    return distributed


def _find_program(preferred: _Path | None) -> str:
    for name in filter(None, [preferred, os.environ.get("TWINSTEP_BIN"), "twinstep"]):
        if found := shutil.which(name):
            return os.path.abspath(found)
    raise RefusedError("cannot find `twinstep`: put it on the PATH, or name it in TWINSTEP_BIN")


def _identity(bundle: _JobBundle) -> _JobBundle:
    """As a task result, the bundle is sent to each worker once and survives a worker's loss."""
    return bundle


def _run_batch(bundle: _JobBundle, runs: str) -> bytes:
    """Executes some runs on a Dask worker, and returns their records."""
    with tempfile.TemporaryDirectory() as copies, tempfile.TemporaryFile() as log:
        root = "" if bundle.is_available_locally() else os.path.realpath(copies)
        if root:
            bundle.unpack(root)
        campaign = root + bundle.campaign if os.path.isabs(bundle.campaign) else bundle.campaign
        command = [_find_program(bundle.program), "campaign", *bundle.options, "--batch", runs]
        # The batch exits when its standard input closes, so it ends with this process.
        with subprocess.Popen(
            [*command, "--", campaign],
            cwd=root + bundle.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
        ) as batch:
            assert batch.stdout
            records = batch.stdout.read()
        if batch.returncode:
            log.seek(0)
            errors = log.read().decode(errors="replace").strip()
            raise AbortedError(f"runs {runs} ended with code {batch.returncode}:\n{errors}")
        return bytes(records)


def _read_files(names: Sequence[str]) -> dict[str, tuple[bytes, int]]:
    paths = [Path.cwd() / name for name in names]
    if sum(path.stat().st_size for path in paths) > _MAX_SENT_BYTES:
        limit = f"{_MAX_SENT_BYTES >> 20} MiB"
        print(f"warning: files of over {limit} in all are not sent to workers", file=sys.stderr)
        return {}
    return {str(path): (path.read_bytes(), path.stat().st_mode & 0o777) for path in paths}


@contextlib.contextmanager
def _connect(scheduler: Any, workers: int | None) -> Iterator[Any]:
    """The client that was given, or one for an address, or one for a new cluster on loopback."""
    dask = _dask()
    if isinstance(scheduler, dask.Client):
        yield scheduler
        return
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            cluster = dask.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # Ctrl-C is for this process, which then closes the cluster.
                preload=["import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"],
                # The scheduler serves HTTP even without a dashboard.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = dask.Client(scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RefusedError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        yield stack.enter_context(client)


def _results(
    client: Any, bundle: _JobBundle, pending: IO[str], batch: int | None
) -> Iterator[bytes]:
    """The records of the runs that `pending` lists. Only a few batches run at a time."""
    dask, count = _dask(), sum(1 for _ in pending)
    pending.seek(0)
    sent, running = (
        client.submit(_identity, bundle, pure=False),
        dask.as_completed(loop=client.loop),
    )
    while count or not running.is_empty():
        threads = max(1, sum(client.nthreads().values()))
        # Batches shrink towards the end, so that all workers finish together.
        while count and running.count() < 2 * threads:
            size = batch or min(_DEFAULT_BATCH, 1 + count // (4 * threads))
            runs = [line.strip() for line in itertools.islice(pending, size)]
            count -= len(runs)
            task = client.submit(_run_batch, sent, ",".join(runs), pure=False, retries=_RETRIES)
            running.add(task)
        try:
            yield next(running).result()
        except (dask.KilledWorker, dask.CancelledError, OSError) as error:
            raise AbortedError(f"Dask lost a batch of runs: {error}") from None


def _run(options: argparse.Namespace) -> tuple[int, str]:
    """The exit code and the output of the process that manages the results folder."""
    _dask()
    batch, workers = (1 if count is None else count for count in (options.batch, options.workers))
    if not 1 <= batch <= _MAX_BATCH or workers < 1:
        raise RefusedError(f"give a batch of 1 to {_MAX_BATCH} runs, and 1 worker or more")
    if options.program and not shutil.which(options.program):
        raise RefusedError(f"there is no program {options.program}")
    program, campaign = _find_program(options.program), os.fspath(options.campaign)
    shared = [f"--set={setting}" for setting in options.set]
    own = [f"--{flag}" for flag in ("force", "retry", "json") if getattr(options, flag)]
    own += [f"--out={os.fspath(options.out)}"] if options.out else []
    with contextlib.ExitStack() as stack:
        listed = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "pending"
        command = [program, "campaign", *shared, *own, f"--remote={listed}", "--", campaign]
        coordinator = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        stack.enter_context(coordinator)
        assert coordinator.stdin and coordinator.stdout
        first = coordinator.stdout.readline().decode()
        header = json.loads(first or "{}")
        if "fingerprint" not in header:
            return coordinator.wait(), first
        shared.append(f"--fingerprint={header['fingerprint']}")
        bundle = _JobBundle(program, os.getcwd(), campaign, shared, _read_files(header["files"]))
        try:
            # If the coordinator has stopped, or Ctrl-C has reached it too, it reports that itself.
            with contextlib.suppress(BrokenPipeError), listed.open() as pending:
                if listed.stat().st_size:
                    with _connect(options.scheduler, options.workers) as client:
                        for records in _results(client, bundle, pending, options.batch):
                            view = memoryview(records)
                            while view:
                                view = view[coordinator.stdin.write(view) :]
        finally:
            output = coordinator.communicate()[0].decode(errors="replace")
        return coordinator.returncode, output


def run(
    campaign: _Path,
    out: _Path | None = None,
    *,
    scheduler: Any = None,
    workers: int | None = None,
    settings: Sequence[str] = (),
    batch: int | None = None,
    force: bool = False,
    retry: bool = False,
    program: _Path | None = None,
) -> dict[str, Any]:
    """Executes the runs missing from `out`, and returns the output of `twinstep campaign --json`.

    `scheduler` is a Dask client, a cluster or an address. Without one, a cluster of `workers`
    processes is started on this machine. `settings` are `KEY=VALUE` changes to the campaign.
    `batch` is the number of runs in a task. `program` is `twinstep` by default, here and on
    workers that lack that path. Raises RefusedError for bad input, and AbortedError if the
    campaign stops early; a later call resumes it.
    """
    options = argparse.Namespace(
        campaign=campaign,
        out=out,
        scheduler=scheduler,
        workers=workers,
        set=settings,
        batch=batch,
        force=force,
        retry=retry,
        program=program,
        json=True,
    )
    code, output = _run(options)
    answer: dict[str, Any] = json.loads(output or "{}")
    if code in (0, 1):
        return answer
    problem = answer.get("error", "the campaign was interrupted")
    raise RefusedError(problem) if code == 2 else AbortedError(problem)


def _main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m twinstep.cluster",
        description="Run a campaign on Dask. Results and exit codes are `twinstep campaign`'s.",
        epilog="Example: python -m twinstep.cluster first --scheduler tcp://127.0.0.1:8786",
    )
    add, where = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("campaign", metavar="FILE", help="a built-in name or a path")
    add("--out", metavar="DIR", help="the folder of the results [default: runs/NAME]")
    where("--scheduler", metavar="ADDRESS", help="a Dask scheduler [default: start one here]")
    where("--workers", metavar="N", type=int, help="local workers [default: one per core]")
    add("--batch", metavar="N", type=int, help=f"runs in a task [default: up to {_DEFAULT_BATCH}]")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="change the campaign")
    add("--retry", action="store_true", help="repeat the runs that did not finish")
    add("--force", action="store_true", help="replace the earlier results in the folder")
    add("--program", metavar="PATH", help="the twinstep program [default: the one on the PATH]")
    add("--json", action="store_true", help="print one JSON object on standard output")
    options = parser.parse_args()
    try:
        code, output = _run(options)
    except (TwinError, KeyboardInterrupt) as error:
        problem = (
            str(error) or "interrupted; the same command, without --force, resumes the campaign"
        )
        print(f"error: {problem}", file=sys.stderr)
        code = 2 if isinstance(error, RefusedError) else 3
        output = json.dumps({"error": problem}) + "\n" if options.json else ""
    sys.stdout.write(output)
    return code


if __name__ == "__main__":
    sys.exit(_main())
