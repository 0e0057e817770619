"""Errors whose message names the cause and the remedy, and is shown without a traceback."""

import errno


class CovarmonError(Exception):
    """The work failed; stored results are untouched."""

    exit_code = 1
    reported = False  # whether the destinations have been told


class InputError(CovarmonError):
    """Wrong usage, configuration or input file."""

    exit_code = 2


class BusyError(CovarmonError):
    """Another run holds the monitor's lock."""


def explained(error: BaseException) -> CovarmonError:
    """Any error, in words that name a remedy."""
    if isinstance(error, CovarmonError):
        return error
    text = (str(error).splitlines() or [""])[0]
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if full or any(sign in text for sign in ("No space left", "File too large", "quota exceeded")):
        return CovarmonError("The disk is full. Free some space and run again; nothing that was stored is lost.")
    if isinstance(error, OSError) or text.startswith("IO Error"):
        return CovarmonError(
            f"A file could not be read or written ({text}). Check permissions and free space, and run again."
        )
    if isinstance(error, MemoryError) or text.startswith("Out of Memory"):
        return CovarmonError(
            "The machine ran out of memory. Lower compute.workers or compute.block_days, and run again."
        )
    return CovarmonError(
        f"Unexpected {type(error).__name__}: {text}. Published results are untouched. "
        "Run again with COVARMON_DEBUG=1 for a traceback, and report it."
    )
