# SPDX-License-Identifier: GPL-3.0-or-later
"""`study`: methods compared in the closed loop, over many drops."""
