#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
# Prints the Python that GNU Radio was built for. The first python3 on PATH is often another.
companion=$(command -v gnuradio-companion) && own=$(sed -n '1s/^#! *//p' "$companion")
for python in "${OPTIPILOT_PYTHON:-}" "${CONDA_PREFIX:+$CONDA_PREFIX/bin/python}" "${own:-}" \
    /usr/bin/python3 python3; do
    [ -x "$(command -v "$python")" ] || continue
    "$python" -c 'import sys, gnuradio.gr; print(sys.executable)' 2>/dev/null && exit 0
done
exit 1
