"""Exceptions. Each message says how to fix the problem."""

import difflib
from collections.abc import Sequence


class TwinError(Exception):
    """The base of this package's errors."""


class RefusedError(TwinError):
    """A name, a setting, a join or a request was refused."""


class UnreachableError(TwinError):
    """The twin cannot be found, has stopped answering, or was restarted."""


class AbortedError(TwinError):
    """The run was aborted, or continued without this controller."""


def suggest(wrong: str, valid: Sequence[str]) -> str:
    """The nearest of the valid names, or else the first few."""
    if nearest := difflib.get_close_matches(wrong[:200], valid, n=1):
        return f"did you mean `{nearest[0]}`?"
    more = f" and {len(valid) - 16} more" if len(valid) > 16 else ""
    return f"use one of: {', '.join(valid[:16])}{more}" if valid else "there are none"
