# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's tables describe apps/tutorial.grc, which runs with the other examples."""

import inspect
import re
from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Cache, Platform

STOCK = [
    *("*.domain", "options.*", "variable.*", "note.*"),
    *("*null_source.*", "*throttle.*", "*time_sink_x.*"),
]


@pytest.fixture(scope="module")
def platform(root, tmp_path_factory):
    """GRC with only the blocks that are needed: reading all of them takes seconds."""
    with pytest.MonkeyPatch.context() as patch:
        cache = str(tmp_path_factory.mktemp("grc") / "cache.json")
        patch.setattr("gnuradio.grc.core.platform.Cache", lambda _, **more: Cache(cache, **more))
        named = {"version": gr.version(), "prefs": gr.prefs()}
        if "install_prefix" in inspect.signature(Platform.Config).parameters:  # conda-forge's
            named["install_prefix"] = gr.prefix()
        platform = Platform(**named)
        stock = [
            str(path)
            for folder in platform.config.block_paths
            for pattern in STOCK
            for path in Path(folder).glob(f"{pattern}.yml")
        ]
        platform.build_library([*stock, str(root / "grc")])
    return platform


@pytest.fixture(scope="module")
def graph(platform, root):
    graph = platform.make_flow_graph(str(root / "apps/tutorial.grc"))
    graph.rewrite()
    for block in graph.blocks:
        block.label = block.label.removesuffix(" (old)")  # Throttle, in later releases
    return graph


def table(root, heading):
    section = (root / "docs/tutorial.md").read_text().split(heading)[1].split("\n## ")[0]
    return [row.split("|")[1:3] for row in section.splitlines() if row.startswith("|")][2:]


def test_the_listed_settings_are_all_that_differs_from_the_defaults(platform, graph, root):
    listed = {
        block.strip(): dict(re.findall(r" ([^`,]+) `(.+?)`", settings))
        for block, settings in table(root, "Add the blocks")
    }
    changed = {}
    for block in (each for each in graph.blocks if each.key != "note"):
        fresh = platform.make_block(graph, block.key)
        changed[block.label] = {
            p.name: p.options.get(p.value, p.value)
            for key, p in block.params.items()
            if p.value != fresh.params[key].value and key != "id"
        }
    changed["Options"]["Id"] = graph.get_option("id")
    assert changed == listed


def test_the_listed_connections_are_the_flowgraphs(graph, root):
    listed = {(start.strip(), end.strip()) for start, end in table(root, "Connect them")}
    assert listed == {
        tuple(f"{port.parent.label} `{port.name}`" for port in (line.source_port, line.sink_port))
        for line in graph.connections
    }
