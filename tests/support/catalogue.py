# SPDX-License-Identifier: GPL-3.0-or-later
"""One of every block, on 4 antennas, and a loop that uses most of them."""

import numpy as np
from gnuradio import blocks, gr
from gnuradio import optipilot as op

N = 4
ARRAY, BAND = op.ULA(N), op.Band(16, 120e3)

FACTORIES = {
    "air_framer": lambda: op.air_framer(N),
    "array_impairments": lambda: op.array_impairments(N, skew=[0, 0.1, 0, 0], clip_level=1),
    "azimuth_tagger": lambda: op.azimuth_tagger(N, [0.1]),
    "base_station": lambda: op.base_station(ARRAY, 64),
    "burst_tagger": lambda: op.burst_tagger(N, 1e6),
    "calibration_corrector": lambda: op.calibration_corrector(N),
    "calibration_monitor": lambda: op.calibration_monitor(N),
    "calibrator": lambda: op.calibrator(ARRAY, soundings=8),
    "channel_estimator": lambda: op.channel_estimator(ARRAY),
    "channel_replay": lambda: op.channel_replay(np.eye(N), repeat=True),
    "channel_simulator": lambda: op.channel_simulator(ARRAY, [0.1]),
    "channel_tracker": lambda: op.channel_tracker(ARRAY),
    "equalizer": op.equalizer,
    "error_probe": lambda: op.error_probe(ARRAY),
    "feedback_decoder": op.feedback_decoder,
    "feedback_encoder": lambda: op.feedback_encoder(8),
    "feedback_sender": lambda: op.feedback_sender("ipc://@optipilot-nobody"),
    "moving_channel": lambda: op.moving_channel("cdl-d", N, frames=20, repeat=True),
    "moving_multipath": lambda: op.moving_multipath("room", N, 1e6, 20, repeat=True),
    "multipath_replay": lambda: op.multipath_replay(op.files.ROOM_MOTION, N, 1e6, repeat=True),
    "ofdm_demodulator": lambda: op.ofdm_demodulator(BAND),
    "ofdm_modulator": lambda: op.ofdm_modulator(BAND, N),
    "pilot_designer": lambda: op.pilot_designer(ARRAY),
    "pilot_extractor": op.pilot_extractor,
    "pilot_inserter": lambda: op.pilot_inserter(N, 64),
    "precoder": lambda: op.precoder(N, 64),
    "radio_impairments": lambda: op.radio_impairments(1.5, 0.01, 20, 0.01, 100, 1, 0.1),
    "scoreboard": lambda: op.scoreboard(ARRAY),
    "shifter_bank": lambda: op.shifter_bank(N, 3),
    "spectrum_probe": lambda: op.spectrum_probe(ARRAY, 64),
    "subcarrier_mapper": lambda: op.subcarrier_mapper(BAND, N),
    "synchronizer": op.synchronizer,
    "uplink_azimuth_estimator": lambda: op.uplink_azimuth_estimator(ARRAY, snapshots=8),
    "user_terminal": op.user_terminal,
    "channel_estimator, OFDM": lambda: op.channel_estimator(ARRAY, band=BAND),
    "channel_tracker, OFDM": lambda: op.channel_tracker(ARRAY, band=BAND),
    "channel_tracker, rivals": lambda: op.channel_tracker(ARRAY, compare="robust,minimal"),
    "user_terminal, packets": lambda: op.user_terminal(packets=True),
    "base_station, OFDM": lambda: op.base_station(ARRAY, band=op.band_preset("802.11")),
    "user_terminal, OFDM": lambda: op.user_terminal(band=op.band_preset("802.11")),
    "base_station, shifters": lambda: op.base_station(ARRAY, 64, phase_bits=2, chains=2),
    "channel_tracker, planar": lambda: op.channel_tracker(op.UPA(2, 2)),
    "channel_tracker, users": lambda: op.channel_tracker(ARRAY, users=3),
    "error_probe, OFDM": lambda: op.error_probe(ARRAY, band=BAND),
    "precoder, users": lambda: op.precoder(N, 64, users=2),
}


def has_input(block):
    return block.input_signature().max_streams() != 0


def width(block):
    return block.input_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex


def end_outputs(graph, block):
    signature = block.output_signature()
    for port in range(signature.max_streams()):
        graph.connect((block, port), blocks.null_sink(signature.sizeof_stream_item(port)))


class WholeLink:
    """Both ends and the air, closed. Only `graph` and the parts that are asked for are kept."""

    def __init__(self, timing="lockstep"):
        self.graph = graph = gr.top_block()
        self.station = op.base_station(ARRAY, 128, timing=timing, timeout_s=0.05, check_every=8)
        self.chains = op.array_impairments(N)
        self.air = op.channel_simulator(ARRAY, [0.3], snr_db=40)
        self.radios = op.radio_impairments(3.5, 0.004, drop_every=10**9, drop_length=1)
        self.gain = blocks.multiply_const_cc(1)
        self.terminal = op.user_terminal(payload=False)
        data = blocks.null_source(gr.sizeof_gr_complex)
        graph.connect(
            data, self.station, self.chains, self.air, self.radios, self.gain, self.terminal
        )
        graph.msg_connect(self.terminal, "feedback", self.station, "feedback")
