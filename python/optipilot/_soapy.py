# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells SoapySDR where the virtual radio is, for any flowgraph that imports the package."""

import os
from pathlib import Path

FOLDER = Path(__file__).absolute().parent / "soapy"  # unresolved: a build tree links to the sources


def announce_driver() -> None:
    known = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    if FOLDER.is_dir() and str(FOLDER) not in known:
        os.environ["SOAPY_SDR_PLUGIN_PATH"] = os.pathsep.join(filter(None, [*known, str(FOLDER)]))
