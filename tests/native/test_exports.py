# SPDX-License-Identifier: GPL-3.0-or-later
"""The libraries export what their headers declare, and nothing else."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import optipilot as op

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has version scripts")
PACKAGE = Path(op.__file__).parent


def symbols(file, *flags):
    listed = ["nm", "--defined-only", "--demangle", "--extern-only", *flags, file]
    lines = subprocess.check_output(listed, text=True).splitlines()
    return {found[1] for line in lines if (found := re.fullmatch(r"\w+ \w (.*)", line))}


def owner(symbol):
    """The class or function of our namespace that a symbol belongs to, and not its return type."""
    found = re.match(r"(?:[\w -]+ (?:for|to) )?gr::optipilot::(\w+)(?:[:(\[<]|$)", symbol)
    return found and found[1]


@pytest.mark.parametrize(
    ("library", "parts", "folder"),
    [("optipilot-core", "core-parts", "core"), ("gnuradio-optipilot", "block-parts", ".")],
)
def test_a_library_exports_the_names_of_its_headers(root, library, parts, folder):
    built = PACKAGE.parents[2] / "lib"
    headers = (root / "include/gnuradio/optipilot" / folder).glob("*.h")
    code = re.sub(r"//.*", "", "".join(header.read_text() for header in headers))
    outermost = "\n".join(re.findall(r"^\w.*", code, re.MULTILINE))
    declared = {*re.findall(r"(?:class|struct) (\w+)\b(?!;)", outermost)}
    declared |= {*re.findall(r"^[^=\n(]*?(\w+)\(", outermost, re.MULTILINE)}
    exported = {owner(each) for each in symbols(built / f"lib{library}.so", "--dynamic")}
    assert exported == declared & {owner(each) for each in symbols(built / f"lib{parts}.a")}
    assert len(exported) > 15


def test_the_python_module_exports_only_its_entry():
    (module,) = PACKAGE.glob("_native*.so")
    assert symbols(module, "--dynamic") == {"PyInit__native"}


def test_no_two_classes_have_one_name(root):
    """The linker would take one's inline functions for the other's, and say nothing."""
    found = []
    for header in (*root.glob("include/**/*.h"), *root.glob("lib/**/*.h")):
        code = header.read_text()
        space = re.search(r"^namespace ([\w:]+)", code, re.MULTILINE)[1]
        names = re.findall(r"^(?:class|struct) (\w+)\b(?!;|::)", code, re.MULTILINE)
        found += [f"{space}::{name}" for name in names]
    assert len(found) > 100
    assert {name for name in found if found.count(name) > 1} == set()
