# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files appear whole or not at all, and never in an input's place."""

import fcntl
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np


def _target(path: Path) -> Path:
    """Path.resolve raises RuntimeError on a loop of links."""
    return Path(os.path.realpath(path))


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; expected a file name")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a device or a pipe; expected a file name")
    if not os.access(_target(path).parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is missing or read-only")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only; choose another name for the output")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ValueError(f"{path} is an input; choose another name for the output")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes `path`'s place on success."""
    check_output(path)
    target = _target(path)
    scratch = target.with_name(f".optipilot-{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name with no data
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def updating(path: Path) -> Iterator[None]:
    """Hold off other processes between reading `path` and replacing it.

    The lock is on the folder, since the file itself is replaced.
    """
    with ExitStack() as held:
        with suppress(OSError):  # some network file systems have no such locks
            folder = os.open(_target(path).parent, os.O_RDONLY)
            held.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield


def check_arrays_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """As check_output, for save_arrays."""
    check_output(path, inputs)
    if path.suffix.lower() != ".npz":
        raise ValueError(f"cannot tell the format of {path}; expected .npz")


def save_arrays(path: Path, format_version: int, **arrays: Any) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays, format_version=format_version)
