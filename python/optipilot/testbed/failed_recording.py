# SPDX-License-Identifier: GPL-3.0-or-later
"""Frees the name of a failed link's recording, so that the same command can run again."""

import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..files.recording import LOG, Recording


def _set_aside(folder: Path) -> Path | None:
    """Returns the recording's new name. One without messages is removed."""
    if not (folder / LOG).stat().st_size:
        shutil.rmtree(folder)
        return None
    names = (f"{folder}.failed{f'-{k}' * (k > 1)}" for k in itertools.count(1))
    return folder.rename(next(name for name in names if not os.path.lexists(name)))


@contextmanager
def set_aside_on_failure(folder: Path | None, address: str | None = None) -> Iterator[None]:
    """If the folder may be another run's, give the `address` of the station whose it must be."""
    try:
        yield
    except (ValueError, OSError) as error:
        kept = None
        with suppress(ValueError, OSError):
            if folder and address in (None, Recording(folder).settings.get("address", "")):
                kept = _set_aside(folder)
        if kept:
            raise ValueError(f"{error}. What was recorded is in {kept}") from error
        raise
