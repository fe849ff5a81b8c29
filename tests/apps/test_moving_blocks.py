# SPDX-License-Identifier: GPL-3.0-or-later
"""The code that GRC writes for the channel models' blocks."""

import os
import subprocess
import sys

import pytest
import yaml

CASES = [
    ("moving_channel", {}),
    ("moving_channel", {"model": "'cdl-c'", "azimuth_deg": "10", "polarizations": "2"}),
    ("moving_multipath", {"model": "'cdl-d'", "sample_rate": "1e7"}),
    ("moving_multipath", {"model": "'room'", "sample_rate": "1e7", "element": "'isotropic'"}),
]


@pytest.mark.slow
def test_a_flowgraph_of_moving_channels_compiles_and_runs_to_its_end(tmp_path):
    def block(name, kind, **parameters):
        states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
        return {"name": name, "id": kind, "parameters": parameters, "states": states}

    parts, wires = [], []
    short = {"frames": "20", "repeat": "False", "update_interval": "10"}
    for k, (kind, chosen) in enumerate(CASES):
        parts += [
            block(f"source{k}", "blocks_null_source", vlen="64"),
            block(f"air{k}", f"optipilot_{kind}", **short, **chosen),
            block(f"sink{k}", "blocks_null_sink"),
        ]
        wires += [[f"source{k}", "0", f"air{k}", "0"], [f"air{k}", "0", f"sink{k}", "0"]]
    options = block("", "", id="moving", generate_options="no_gui", run_options="run")
    graph = {"options": {key: options[key] for key in ("parameters", "states")}, "blocks": parts}
    graph |= {"connections": wires, "metadata": {"file_format": 1}}
    (tmp_path / "moving.grc").write_text(yaml.safe_dump(graph))
    for words in ["grcc", "-o", ".", "moving.grc"], [sys.executable, "moving.py"]:
        environment = os.environ | {"HOME": str(tmp_path)}
        subprocess.run(words, cwd=tmp_path, env=environment, check=True, timeout=100)
    assert "azimuth=numpy.radians(10)" in (tmp_path / "moving.py").read_text()
