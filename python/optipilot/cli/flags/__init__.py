# SPDX-License-Identifier: GPL-3.0-or-later
"""Groups of options that several commands share."""
