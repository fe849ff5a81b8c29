# SPDX-License-Identifier: GPL-3.0-or-later
"""The generated pages are current and complete, and the start page leads to every page."""

import re
import runpy

import pytest
import yaml
from gnuradio import optipilot as op
from gnuradio.optipilot import channels, files, theory


@pytest.fixture(scope="module")
def generator(root):
    return runpy.run_path(str(root / "docs/generate.py"))


def test_the_generated_pages_are_current(generator):
    stale = [p.name for p, text in generator["pages"]().items() if p.read_text("utf-8") != text]
    assert not stale, "run docs/generate.py"


def test_every_public_name_has_one_entry(root):
    page = (root / "docs/reference/python.md").read_text("utf-8")
    blocks = (root / "docs/reference/blocks.md").read_text("utf-8")
    entries = re.findall(r"^### `(\w+)`", page, re.MULTILINE)
    entries += re.findall(r"^```py\n(\w+)\(", blocks, re.MULTILINE)
    public = [name for each in (op, op.baselines, channels, files, theory) for name in each.__all__]
    public = [name for name in public if name not in ("baselines", "channels", "theory")]
    assert sorted(entries) == sorted(public)


def test_a_blocks_documentation_names_each_of_its_message_ports(root, generator):
    for file in root.glob("grc/*.block.yml"):
        block = yaml.safe_load(file.read_bytes())
        labels = filter(None, map(generator["label_of"], block["documentation"].splitlines()))
        ports = [*block.get("inputs", []), *block.get("outputs", [])]
        names = {port["id"] for port in ports if port["domain"] == "message"}
        assert names <= set(re.findall(r"\w+", " ".join(labels))), file.name


def test_a_docstrings_symbols_are_not_taken_for_markup(generator):
    assert generator["escaped"]("a*b* h[n](t) <x> `c*d`") == r"a\*b\* h[n\](t) &lt;x> `c*d`"


def test_the_start_page_lists_every_page(root):
    docs = root / "docs"
    listed = re.findall(r"\]\(([^)#]+\.md)", (docs / "index.md").read_text("utf-8"))
    assert {docs / name for name in ["index.md", *listed]} == set(docs.rglob("*.md"))
