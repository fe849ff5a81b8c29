# SPDX-License-Identifier: GPL-3.0-or-later
"""One reader of numeric tables, for channels, azimuths and calibrations. See docs/files.md."""
