# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots on disk, in the format that the file's name asks for."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._types import ComplexArray, RealArray
from .output import check_output, replacing

_RAW = (".cf32", ".fc32", ".c64", ".cfile", ".bin", ".dat", ".raw")
_MAT_FORMAT_VERSION = 1


def check_pilot_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".npy", ".mat", *_RAW):
        raise ValueError(f"cannot tell the format of {path}; expected .npy, .mat or .cf32")


def save_pilots(
    path: Path, pilots: ComplexArray, azimuths: RealArray, elevations: RealArray | None = None
) -> None:
    """.npy and .mat hold M. A raw file holds what the antennas carry: conj(M), symbol by symbol."""
    check_pilot_file(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npy":
            np.save(file, pilots)
        elif path.suffix.lower() == ".mat":
            from scipy.io import savemat

            variables = {"pilots": pilots, "azimuths_deg": np.degrees(azimuths)}
            if elevations is not None:
                variables["elevations_deg"] = np.degrees(elevations)
            savemat(file, {**variables, "format_version": _MAT_FORMAT_VERSION})
        else:
            file.write(pilots.conj().T.astype(np.complex64).tobytes())
