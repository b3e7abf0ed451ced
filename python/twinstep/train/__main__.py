"""Simulates a vehicle, trains the roll-over LSTM on its drives, and saves the weights."""

import argparse
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import numpy as np

BAD_INPUT, ABORTED = 2, 3
OUTPUT_NAMES = ("roll", "front_ltr", "rear_ltr")


def _fail(message: str, code: int = BAD_INPUT) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)


def _integer(minimum: int, maximum: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and minimum <= int(text) <= maximum):
            raise argparse.ArgumentTypeError(f"give a whole number from {minimum} to {maximum}")
        return int(text)

    return parse


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m twinstep.train",
        description=__doc__,
        epilog="example: python -m twinstep.train --vehicle van.toml --out van.safetensors",
    )
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="the safetensors file to write")
    add("--force", action="store_true", help="replace that file if it exists")
    add("--vehicle", default="truck", help="a built-in name or a path [default: %(default)s]")
    for flag, minimum, maximum, default, meaning in (
        ("--seconds", 10, 100_000, 20_000, "seconds of training data, plus 10%% to validate"),
        ("--updates", 1, 10**7, 30_000, "number of weight updates"),
        ("--units", 1, 1024, 100, "number of units in the LSTM layer"),
        ("--seed", 0, 2**32, 0, "seed of the drives, the initial weights and the noise"),
    ):
        meaning += " [default: %(default)s]"
        add(flag, type=_integer(minimum, maximum), default=default, metavar="N", help=meaning)
    add("--twinstep", default="twinstep", metavar="PATH", help="the program [default: on PATH]")
    add("--json", action="store_true", help="print one JSON object on standard output")
    return parser.parse_args()


def _simulate(args: argparse.Namespace, seconds: int, seed: int, file: Path) -> Path:
    print(f"simulating {seconds} s of driving", file=sys.stderr)
    options = {"vehicle": args.vehicle, "seconds": seconds, "seed": seed, "out": file}
    command = [args.twinstep, "lstm", "drives", *(f"--{k}={v}" for k, v in options.items())]
    code = subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode
    if code:
        # The program has printed the reason.
        sys.exit(BAD_INPUT if code == BAD_INPUT else ABORTED)
    return file


def _train(args: argparse.Namespace, folder: Path) -> dict[str, dict[str, float]]:
    """Saves the weights, and returns their errors on drives that they were not trained on."""
    training = _simulate(args, args.seconds, 2 * args.seed, folder / "training")
    validation = _simulate(args, args.seconds // 10, 2 * args.seed + 1, folder / "validation")

    # These are optional, and slow to import.
    from safetensors.numpy import load_file, save

    from ._fit import fit, predict

    weights = fit(load_file(training), args.units, args.updates, args.seed)
    if not all(np.isfinite(values).all() for values in weights.values()):
        _fail("training diverged: try another --seed", ABORTED)
    settings = {key: str(vars(args)[key]) for key in ("seconds", "updates", "seed")}
    metadata = {"twinstep_lstm": "1", "vehicle": Path(args.vehicle).stem, **settings}
    (folder / "weights").write_bytes(save(weights, metadata))
    if args.out.exists() and not args.force:
        fallback = args.out.with_name(f"{args.out.stem}-{os.getpid()}{args.out.suffix}")
        print(f"warning: {args.out} has appeared meanwhile, and is kept", file=sys.stderr)
        args.out = fallback
    (folder / "weights").replace(args.out)

    drives = load_file(validation)
    errors = np.abs(predict(weights, drives) - drives["outputs"])
    each = [part.mean(axis=0) for part in np.split(errors, np.flatnonzero(drives["first"])[1:])]
    summaries = {"all_drives": errors.mean(axis=0), "median_drive": np.median(each, axis=0)}
    return {
        name: dict(zip(OUTPUT_NAMES, values.tolist(), strict=True))
        for name, values in summaries.items()
    }


def main() -> None:
    args = _arguments()
    if not all(map(importlib.util.find_spec, ("jax", "optax", "safetensors"))):
        _fail("training needs JAX, optax and safetensors: install twinstep with its `train` extra")
    if not shutil.which(args.twinstep):
        _fail(f"there is no program `{args.twinstep}`: put it on PATH, or give --twinstep PATH")
    if args.out.exists() and not args.out.is_file():
        _fail(f"{args.out} is not a file: give --out the name of one")
    if args.out.exists() and Path(args.vehicle).exists() and args.out.samefile(args.vehicle):
        _fail(f"the result would replace its input {args.vehicle}: choose another name")
    if args.out.exists() and not args.force:
        _fail(f"{args.out} exists: choose another name, or add --force to replace it")
    try:
        args.out.parent.mkdir(parents=True, exist_ok=True)
        # Next to the output, so that an unwritable folder is detected before training.
        with tempfile.TemporaryDirectory(prefix=".train-", dir=args.out.parent) as folder:
            errors = _train(args, Path(folder))
    except OSError as error:
        _fail(f"cannot write {args.out}: {error}")
    except KeyboardInterrupt:
        _fail("interrupted", ABORTED)

    if args.json:
        print(json.dumps({"file": str(args.out), "validation": errors}))
        return
    print(f"wrote {args.out}\nmean absolute error in validation, with clean signals:")
    for name, mean in errors.items():
        print(
            f"  {name.replace('_', ' '):14}front LTR {mean['front_ltr']:.4f}, "
            f"rear LTR {mean['rear_ltr']:.4f}, roll {np.degrees(mean['roll']):.3f}°"
        )


if __name__ == "__main__":
    main()
