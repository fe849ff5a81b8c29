# SPDX-License-Identifier: GPL-3.0-or-later
"""Print where packages go under a prefix: where this Python already looks, if it looks there."""

import site
import sys
from pathlib import Path


def site_directory(prefix: Path) -> Path:
    for searched in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        if searched.is_relative_to(prefix / "lib"):
            return searched.relative_to(prefix)
    return Path("lib", f"python{sys.version_info.major}.{sys.version_info.minor}", "site-packages")


if __name__ == "__main__":
    print(site_directory(Path(sys.argv[1])))
