# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes this folder's data with whichever build is loaded: make.py CHECKOUT EMPTY_FOLDER."""

import json
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import optipilot as op

# That writes all the kinds of file that release 0.1.0 has, and finds the two modules below.
BASIC = runpy.run_path(str(Path(__file__).resolve().parent.parent / "released" / "make.py"))

import interface  # noqa: E402
from flowgraphs import Collector, post, source, wait_until  # noqa: E402

OUT, command = BASIC["OUT"], BASIC["command"]
BAND, DELAYS = op.Band(64, 120e3, 8, 48), np.array([0, 2.4])  # in samples
AZIMUTHS, GAINS = np.radians([[-20, 31], [5, 50]]), np.array([0.9, 0.44j])
TURNS = np.array([0, 0.01])  # of each path's gain, a frame
PDUS = [b"a", b"a release's packet", bytes(range(64))]


class Cell:
    """A Base Station in lockstep, and users on two paths each at 30 dB, behind unlocked radios."""

    def __init__(self, antennas, frames, users=1, band=None, symbols=None, **settings):
        self.array, self.graph, self.terminals = op.ULA(antennas), gr.top_block(), []
        timing = {"timing": "lockstep", "timeout_s": 30, "frames": frames, "check_every": 0}
        self.station = op.base_station(self.array, users=users, band=band, **timing, **settings)
        if symbols is not None:
            self.graph.connect(source(symbols), self.station)
        gains = GAINS * np.exp(2j * np.pi * np.outer(np.arange(frames + 1), TURNS))
        delays = DELAYS / BAND.sample_rate * bool(band)
        tones = band.response(delays)[band.probes] if band else np.ones((1, 2))
        self.truth = np.array(
            [(gains[:frames, None] * tones) @ self.array.steering(each).T for each in AZIMUTHS]
        )[:users]
        for user in range(users):
            with tempfile.NamedTemporaryFile(suffix=".npz") as file:
                azimuths = AZIMUTHS[user] + 0 * gains.real
                # A file's gains hold at the first antenna.
                first = gains * self.array.steering(AZIMUTHS[user])[0]
                paths = {"path_azimuth_rad": azimuths, "path_delay_s": delays + 0 * azimuths}
                np.savez(file.name, path_gain=first, **paths)
                air = op.multipath_replay(file.name, antennas, BAND.sample_rate, repeat=True)
            noise = 1e-3 * self.station.framer.gain() ** 2
            self.radios = op.radio_impairments(77.7, 0.005, 20, noise_variance=noise, seed=user)
            terminal = op.user_terminal(32, symbols is not None, user, symbols is None, band)
            self.graph.connect(self.station, air, self.radios, terminal)
            self.graph.msg_connect(terminal, "feedback", self.station, "feedback")
            self.terminals.append(terminal)

    def tap(self, block):
        sink = blocks.vector_sink_c()
        self.graph.connect(block, sink)
        return sink


def record(name, frames, **settings):
    """The truth has the shape (users, frames, subcarriers, antennas)."""
    cell = Cell(8, frames, modulation="qpsk", **settings)
    recorder = op.recorder(OUT / name, cell.array, settings={"made_for": name})
    for port in "sent", "reports", "estimate", "score":
        cell.graph.msg_connect(cell.station, port, recorder, port.replace("reports", "feedback"))
    post(cell.station.tracker, "azimuths", [0.9])
    estimates = Collector(cell.graph, cell.station, "estimate")
    cell.graph.run()
    live = np.zeros(cell.truth.shape, np.complex64)
    for message in estimates.messages():
        live[message.get("user", 0), message["frame"]].flat = message["channel"]
    return {f"{name}_truth": cell.truth.astype(np.complex64), f"{name}_estimates": live}


def ofdm_air():
    symbols = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=4000) + 0.5))
    cell = Cell(4, 7, band=BAND, symbols=symbols, frame_length=10 * 64, pilot_budget=16)
    heard, payload = cell.tap(cell.radios), cell.tap(cell.terminals[0])
    reports = Collector(cell.graph, cell.terminals[0].extractor, "feedback")
    cell.graph.run()
    np.array(heard.data(), np.complex64).tofile(OUT / "ofdm_air.cf32")
    found = {"ofdm_air_symbols": symbols[: len(payload.data())].astype(np.complex64)}
    for report in reports.messages():
        found[f"ofdm_air_report_{report['frame']}"] = report["observations"]
        found[f"ofdm_air_noise_{report['frame']}"] = report["noise_variance"]
    return found


def send_pdus(sender):
    for content in PDUS:
        post(sender, "pdu", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(content), list(content))))


def packet_air():
    """What a user hears of the PDUs in 16-QAM, and the receipts that it sends back."""
    cell = Cell(4, 7, modulation="16qam", frame_length=384, pilot_budget=3)
    send_pdus(cell.station.sender)
    terminal, heard = cell.terminals[0], cell.tap(cell.radios)
    receipts = Collector(cell.graph, terminal.receiver, "receipt")
    sent = Collector(cell.graph, terminal, "feedback")
    cell.graph.run()
    assert terminal.receiver.counters()["pdus"] == len(PDUS)
    np.array(heard.data(), np.complex64).tofile(OUT / "packet_air.cf32")
    raw = [bytes(data) for _, data in sent.messages() if bytes(data[:2]) == b"OR"]
    with (OUT / "receipts.jsonl").open("w") as file:
        for receipt, data in zip(receipts.messages(), raw, strict=True):
            receipt["symbols"] = receipt["symbols"].view(np.float32)
            fields = {key: np.asarray(value).tolist() for key, value in receipt.items()}
            print(json.dumps({"receipt": fields, "packet": data.hex()}), file=file)


def data_packets(modulation):
    """The symbols that a Base Station's sender makes of the PDUs, and then of test packets."""
    graph, sender = gr.top_block(), op.base_station(op.ULA(4), modulation=modulation).sender
    send_pdus(sender)
    sink = blocks.vector_sink_c()
    graph.connect(sender, blocks.head(gr.sizeof_gr_complex, 1500), sink)
    graph.run()
    return {f"packets_{modulation}": np.array(sink.data(), np.complex64)}


def skewed_calibration():
    array, graph = op.ULA(4), gr.top_block()
    gains, skew = op.random_gains(4, 2.0), np.array([0.2, -0.5, 0.0, 0.3])
    station = op.base_station(array, 128, pilot_budget=3, timing="lockstep", timeout_s=30)
    air = op.channel_simulator(array, [0.3], snr_db=float("inf"))
    radios = op.radio_impairments(77.7, 0.005, 20, noise_variance=1e-3 * station.framer.gain() ** 2)
    terminal = op.user_terminal(payload=False)
    meter = op.calibrator(array, 0.3, 256, OUT / "skewed.json", sample_rate=1e6)
    chains = op.array_impairments(4, gains, skew)
    graph.connect(blocks.null_source(8), station, chains, air, radios, terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    for port in "sent", "reports", "applied":
        graph.msg_connect(station, port, meter, port.replace("reports", "feedback"))
    for port in "calibration", "sound":
        graph.msg_connect(meter, port, station, port)
    graph.start()
    wait_until((OUT / "skewed.json").exists)
    graph.stop()
    graph.wait()
    return {"skewed_gains": gains, "skew": skew}


def outputs_of_commands():
    walk = np.load(op.files.ROOM_MOTION)["h"][:60, :8]
    np.save(OUT / "room.npy", walk)
    options = "--strategy least-squares --feedback-delay 4"
    command(f"track room.npy {options} -o track.npz")
    command(f"track room.npy room.npy {options} -o track_users.npz")
    with tempfile.TemporaryDirectory() as scratch:
        command(f"report one_carrier -o {scratch}/report.html")
        shutil.copy(next(Path(scratch).rglob("*.csv")), OUT / "report.csv")


expected = dict(np.load(OUT / "expected.npz")) | ofdm_air() | skewed_calibration()
expected |= record("one_carrier", 56, frame_length=512, pilot_budget=6)
expected |= record("several_users", 30, users=2, frame_length=512, pilot_budget=6)
expected |= record("ofdm", 24, band=BAND, frame_length=14 * 64, pilot_budget=24)
for name in "qpsk", "16qam", "64qam":
    expected |= data_packets(name)
expected |= {f"pdu_{k}": np.frombuffer(content, np.uint8) for k, content in enumerate(PDUS)}
np.savez_compressed(OUT / "expected.npz", **expected)
packet_air()
outputs_of_commands()
keys = json.loads((OUT / "interface_json.json").read_text())
keys |= {run: BASIC["json_keys"](run) for run in interface.LATER_JSON_RUNS}
lines = [f"{json.dumps(name)}: {json.dumps(words)}" for name, words in keys.items()]
(OUT / "interface_json.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
