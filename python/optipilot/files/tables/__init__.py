# SPDX-License-Identifier: GPL-3.0-or-later
"""One reader of tables, for channels, azimuths and calibrations. See docs/reference/files.md."""
