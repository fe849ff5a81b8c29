# SPDX-License-Identifier: GPL-3.0-or-later
"""Text in a CSV file that a spreadsheet must not run as a formula."""

import re

# Some spreadsheets split at semicolons. Apostrophes count too, so that the escape can be undone.
_FORMULA = r"""(?=['\s"]*[-=+@])"""


def escape_formula(text: str) -> str:
    return re.sub(f"(^|;){_FORMULA}", r"\1'", text)


def unescape_formula(cell: str) -> str:
    """A cell that was never escaped stays as it is."""
    return re.sub(f"(^|;)'{_FORMULA}", r"\1", cell)
