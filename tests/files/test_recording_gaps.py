# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's metadata gives each sample its true time, whatever the radio lost."""

import json

import numpy as np
import pmt
import pytest
from flowgraphs import source, tag
from gnuradio import gr
from gnuradio import optipilot as op


def stamp(offset, seconds, epoch=1_700_000_000):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(epoch), pmt.from_double(seconds)))


def captures(folder, tags, rate=1e6, chunk=10**7):
    graph, recorder_block = gr.top_block(), op.recorder(folder / "run", op.ULA(1), 1, rate)
    graph.connect(source(np.ones(5000), tags), recorder_block)
    graph.run(chunk)
    assert len(op.files.Recording(folder / "run").samples()) == 5000
    return json.loads((folder / "run/samples.sigmf-meta").read_text())[
        "captures"
    ], recorder_block.counters()


def column(found, key):
    return [each.get(f"core:{key}") for each in found]


@pytest.mark.parametrize("chunk", [7, 10**7])
def test_each_gap_starts_a_capture_at_the_radios_time(tmp_path, chunk):
    tags = [stamp(0, 0.5), stamp(1000, 0.501), stamp(2000, 0.752), stamp(2001, 0.752002)]
    found, _ = captures(tmp_path, [*tags, tag(2000, "rx_freq", 9e8)], chunk=chunk)
    assert column(found, "sample_start") == [0, 2000, 2001]
    assert column(found, "global_index") == [0, 252_000, 252_002]
    assert column(found, "frequency") == [None, 9e8, 9e8]
    assert column(found, "datetime")[1] == "2023-11-14T22:13:20.752000000Z"
    pytest.importorskip("sigmf").sigmffile.fromfile(
        str(tmp_path / "run/samples.sigmf-meta")
    ).validate()


def test_a_clock_that_starts_at_zero_counts_from_the_hosts_time(tmp_path):
    found, _ = captures(
        tmp_path, [stamp(0, 0, 3), tag(0, "rx_rate", 1e3), stamp(100, 0.25, 4)], None
    )
    times = np.array([each.rstrip("Z") for each in column(found, "datetime")], "datetime64[ns]")
    assert (np.diff(times).astype(int), column(found, "global_index")) == (1.25e9, [0, 1250])
    assert times[0] > np.datetime64("2025")


def test_bad_times_are_skipped_and_a_clock_that_is_set_back_ends_the_count(tmp_path):
    bad = [tag(5, "rx_time", "soon"), stamp(6, np.nan), tag(7, "rx_time", 1.0)]
    found, counters = captures(
        tmp_path, [stamp(0, 0.5), *bad, stamp(10, 0.1), stamp(20, 0, 2**64 - 1)]
    )
    assert counters["bad_tags"] == 3
    assert column(found, "global_index") == [0, None, None]


def test_thousands_of_gaps_are_all_there_at_the_end(tmp_path):
    found, _ = captures(tmp_path, [stamp(k, 2e-6 * k) for k in range(5000)], chunk=10)
    assert column(found, "global_index") == list(range(0, 10_000, 2))
