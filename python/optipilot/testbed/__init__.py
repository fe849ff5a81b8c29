# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link as programs, and the radios between them."""
