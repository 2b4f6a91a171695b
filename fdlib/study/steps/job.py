"""What every job does round its work: keep a log, and end on bad input without a traceback."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fdlib.exceptions import AccuracyWarning, InputError

_LOG = logging.getLogger("fdlib")


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    label = f"{snakemake.rule} {snakemake.wildcards.name}"
    try:
        handler = logging.FileHandler(snakemake.log[0], "w", encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        _LOG.addHandler(handler)
        _LOG.setLevel(logging.INFO)
        _LOG.propagate = logging.raiseExceptions = False
        _LOG.info("%s", label)
        _remove_leftovers([Path(output).parent for output in snakemake.output])
        yield
        _LOG.info("done")
    except InputError as error:
        _stop(f"InputError in {label}: {error}")
    except MemoryError:
        _stop(f"{label} ran out of memory. Raise h, or give it more.")
    except OSError as error:
        _stop(f"{label} could not read or write a file: {error}. Mend that, and run again.")
    except Exception:
        _LOG.exception("failed")
        raise


def _stop(message: str) -> None:
    _LOG.error("%s", message)
    sys.exit(message)


def _remove_leftovers(folders: list[Path]) -> None:
    """A killed job cannot remove its own scratch files."""
    for folder in folders:
        for scratch in folder.glob(".partial-*"):
            scratch.unlink(missing_ok=True)


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Warnings about accuracy go to `notes`, and every warning goes to the log."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        finally:
            for warning in caught or []:
                _LOG.warning("%s", warning.message)
                if issubclass(warning.category, AccuracyWarning):
                    notes.append(str(warning.message))
