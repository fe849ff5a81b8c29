# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what to do if the virtual radio is asked for and was not built."""

from .._soapy import FOLDER
from .radio import arguments_in


def check_built(device_args: str) -> None:
    if arguments_in(device_args).get("driver") == "optipilot" and not FOLDER.is_dir():
        raise ValueError(
            "the virtual radio was not built; install SoapySDR's headers, as "
            "`./run packages virtual-radio` does, and build again"
        )
