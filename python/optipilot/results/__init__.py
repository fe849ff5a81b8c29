# SPDX-License-Identifier: GPL-3.0-or-later
"""From an experiment's messages to its figures, its verdict, its pictures and its report."""
