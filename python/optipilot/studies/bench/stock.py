# SPDX-License-Identifier: GPL-3.0-or-later
"""What stock GNU Radio blocks reach: the limits and the peers of the benchmarks. Rates are MS/s."""

from collections.abc import Sequence

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import filter as filters

from ..._types import ComplexArray, Samples
from ...blocks import pulse
from ..running import running

SAMPLE = gr.sizeof_gr_complex


def seconds_of(graph: gr.top_block) -> float:
    with running(graph) as ended:
        ended.wait()
    return ended.seconds


def zeros(graph: gr.top_block, items: int, width: int = 1) -> gr.basic_block:
    """Null source → head, with buffers of at least 4,096 vectors. Returns the head."""
    source, head = blocks.null_source(width * SAMPLE), blocks.head(width * SAMPLE, items)
    for block in (source, head):
        block.set_min_output_buffer(0, 4096)
    graph.connect(source, head)
    return head


def rate_through(chain: Sequence[gr.basic_block], items: int, width: int = 1) -> float:
    """Of items that go in."""
    graph = gr.top_block()
    graph.connect(zeros(graph, items, width), *chain, blocks.null_sink(width * SAMPLE))
    return items / seconds_of(graph) / 1e6


def rate_on(capture: Samples, chain: Sequence[gr.basic_block], samples: int) -> float:
    """Of samples that go in, from a capture that repeats."""
    graph, source = gr.top_block(), blocks.vector_source_c(capture, True)
    graph.connect(source, blocks.head(SAMPLE, samples), *chain, blocks.null_sink(SAMPLE))
    return samples / seconds_of(graph) / 1e6


def copy_rate(samples: int, antennas: int) -> float:
    return rate_through([], samples, antennas)


def _shaper() -> gr.basic_block:
    return filters.interp_fir_filter_ccf(pulse.SAMPLES_PER_SYMBOL, pulse.TAPS)


def pulse_filter_rate(samples: int) -> float:
    """One stream's."""
    return pulse.SAMPLES_PER_SYMBOL * rate_through([_shaper()], samples // pulse.SAMPLES_PER_SYMBOL)


def _transmitter(graph: gr.top_block, samples: int, weights: ComplexArray) -> gr.basic_block:
    """A pulse filter for each user, and multiply_matrix_cc to a port for each antenna.

    It sends no preamble or pilots, keeps its weights and does not watch its peaks.
    """
    matrix = blocks.multiply_matrix_cc(weights.tolist(), gr.TPP_DONT)
    symbols = zeros(graph, samples // pulse.SAMPLES_PER_SYMBOL)
    for user in range(weights.shape[1]):
        graph.connect(symbols, _shaper(), (matrix, user))
    return matrix


def _weights(antennas: int, users: int) -> ComplexArray:
    weights: ComplexArray = np.exp(1j * np.outer(np.arange(antennas), 1 + np.arange(users)))
    return weights


def transmitter_rate(samples: int, antennas: int, users: int) -> float:
    graph, sink = gr.top_block(), blocks.null_sink(SAMPLE)
    matrix = _transmitter(graph, samples, _weights(antennas, users))
    for antenna in range(antennas):
        graph.connect((matrix, antenna), (sink, antenna))
    return samples / seconds_of(graph) / 1e6


def link_rate(samples: int, antennas: int, users: int) -> float:
    """That transmitter, a second matrix as a channel without noise, and each user's receiver."""
    graph, weights = gr.top_block(), _weights(antennas, users)
    matrix = _transmitter(graph, samples, weights)
    air = blocks.multiply_matrix_cc(weights.T.tolist(), gr.TPP_DONT)
    for antenna in range(antennas):
        graph.connect((matrix, antenna), (air, antenna))
    for user in range(users):
        graph.connect((air, user), *receiver(), blocks.null_sink(SAMPLE))
    return samples / seconds_of(graph) / 1e6


def receiver() -> list[gr.basic_block]:
    """The fastest matched filter, a timing loop and a carrier loop. It finds no frames."""
    return [
        filters.fft_filter_ccf(1, pulse.TAPS),
        digital.symbol_sync_cc(digital.TED_GARDNER, pulse.SAMPLES_PER_SYMBOL, 0.01),
        digital.costas_loop_cc(0.01, 4),
    ]
