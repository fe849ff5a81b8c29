# SPDX-License-Identifier: GPL-3.0-or-later
"""Between resource elements and samples, from stock FFT and cyclic-prefix blocks."""

from gnuradio import blocks, digital, fft, gr

from .. import _checks
from .._native import ANTENNA_LIMIT, Band

_SAMPLE = gr.sizeof_gr_complex


def _transform(band: Band, forward: bool) -> list[gr.basic_block]:
    """Unitary, with the lowest subcarrier first."""
    size = band.subcarriers
    return [fft.fft_vcc(size, forward, [], True), blocks.multiply_const_cc(size**-0.5, size)]


def _check(band: Band) -> None:
    if not isinstance(band, Band):
        raise ValueError(f"band is {band!r}; expected a Band")


class ofdm_modulator(gr.hier_block2):
    """Resource elements in, K to a symbol; samples with a cyclic prefix out. Both are N-vectors."""

    def __init__(self, band: Band, antennas: int) -> None:
        _check(band)
        antennas = _checks.whole_number("antennas", antennas, 1, ANTENNA_LIMIT)
        port, size = gr.io_signature(1, 1, antennas * _SAMPLE), band.subcarriers
        super().__init__("ofdm_modulator", port, port)
        split = blocks.vector_to_streams(_SAMPLE, antennas)
        join = blocks.streams_to_vector(_SAMPLE, antennas)
        for antenna in range(antennas):
            gather = blocks.stream_to_vector(_SAMPLE, size)
            prefixer = digital.ofdm_cyclic_prefixer(size, size + band.cyclic_prefix, 0, "")
            self.connect(
                (split, antenna), gather, *_transform(band, False), prefixer, (join, antenna)
            )
            if antenna > 0:  # or each tag would arrive once for every antenna
                gather.set_tag_propagation_policy(gr.TPP_DONT)
            prefixer.set_tag_propagation_policy(gr.TPP_DONT)  # it copies them by hand as well
        join.set_min_output_buffer(0, size + band.cyclic_prefix)
        self.connect(self, split)
        self.connect(join, self)


class ofdm_demodulator(gr.hier_block2):
    """One antenna's samples in, from the start of a symbol on; resource elements out."""

    def __init__(self, band: Band) -> None:
        _check(band)
        port, size = gr.io_signature(1, 1, _SAMPLE), band.subcarriers
        super().__init__("ofdm_demodulator", port, port)
        whole = size + band.cyclic_prefix
        strip = blocks.vector_map(_SAMPLE, [whole], [[[0, k] for k in range(whole - size, whole)]])
        symbols = [blocks.stream_to_vector(_SAMPLE, whole), strip, *_transform(band, True)]
        self.connect(self, *symbols, blocks.vector_to_stream(_SAMPLE, size), self)
