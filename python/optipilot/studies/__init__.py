# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments behind the commands. Not a public interface."""
