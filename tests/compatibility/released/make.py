# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes this folder's data with whichever build is loaded: make.py CHECKOUT EMPTY_FOLDER."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio import optipilot as op

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent.parent)]

import interface  # noqa: E402
from flowgraphs import Collector, post, source, wait_until  # noqa: E402

CHECKOUT, OUT = (Path(word).resolve() for word in sys.argv[1:])
AZIMUTHS, GAINS = np.radians([-20, 31]), np.array([0.8, 0.6j])


def command(line):
    subprocess.run([sys.executable, "-m", "gnuradio.optipilot", *line.split()], cwd=OUT, check=True)


def record(name, learner, designer=None, frames=24, vlen=0):
    """Two moving paths on 16 antennas at 30 dB, in lockstep. Returns the true channels."""
    array, graph = op.ULA(16), gr.top_block()
    inserter = op.pilot_inserter(
        16, 32, "lockstep" if designer is None else "free-running", frames=frames
    )
    air = op.channel_simulator(array, AZIMUTHS, GAINS, 30, doppler_hz=[300, -200], drift=[2, -1])
    extractor = op.pilot_extractor()
    recorder = op.recorder(OUT / name, array, vlen, 1e6, 2.4e9, {"room": "Büro 2"})
    graph.connect(
        blocks.null_source(16 * 8), *[designer] * bool(designer), inserter, air, extractor
    )
    if designer is None:
        graph.msg_connect(learner, "pilots", inserter, "pilots")
    if vlen:
        graph.connect(air, recorder)
    for listener in learner, recorder:
        graph.msg_connect(inserter, "sent", listener, "sent")
        graph.msg_connect(extractor, "feedback", listener, "feedback")
    graph.msg_connect(learner, "estimate", recorder, "estimate")
    truth, estimates = Collector(graph, air, "truth"), Collector(graph, learner, "estimate")
    graph.run()
    return {
        f"{name}_{key}": np.array([message["channel"] for message in kept.messages()])
        for key, kept in [("truth", truth), ("estimates", estimates)]
    }


def recordings():
    array = op.ULA(16)
    running = op.channel_tracker(array, pilot_budget=8)
    post(running, "azimuths", [0.9])
    periodic = op.channel_tracker(array, 1e-3, pilot_budget=8, reacquire_every=8)
    estimator = op.channel_estimator(array, "newton", 1e-3, 0.5)
    designer = op.pilot_designer(array, "robust", AZIMUTHS + 0.01)
    return (
        record("self_running_tracker", running, frames=60)
        | record("periodic_tracker", periodic, vlen=1)
        | record("estimator", estimator, designer)
    )


def calibration():
    array, graph, gains = op.ULA(8), gr.top_block(), op.random_gains(8, 2.0)
    tracker, extractor = op.channel_tracker(array, strategy="least-squares"), op.pilot_extractor()
    inserter = op.pilot_inserter(8, 16, "lockstep", frames=256)
    calibrator = op.calibrator(array, 0.3, 256, OUT / "calibration.json")
    air = op.channel_simulator(array, [0.3], doppler_hz=[3456])
    graph.connect(blocks.null_source(64), inserter, op.array_impairments(8, gains), air, extractor)
    graph.msg_connect(tracker, "pilots", inserter, "pilots")
    for listener in tracker, calibrator:
        graph.msg_connect(inserter, "sent", listener, "sent")
        graph.msg_connect(extractor, "feedback", listener, "feedback")
    graph.run()
    assert calibrator.wait(10)
    return {"chain_gains": gains}


def air_samples():
    """What a user hears of ten frames of QPSK, with offsets in time, frequency and clock."""
    array, graph = op.ULA(4), gr.top_block()
    symbols = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=1200) + 0.5))
    station = op.base_station(array, 128, reacquire_every=4, timing="lockstep", frames=10)
    air = op.channel_simulator(array, AZIMUTHS, GAINS, float("inf"))
    noise = 1e-3 * station.framer.gain() ** 2
    radios = op.radio_impairments(77.7, 0.005, 20, noise_variance=noise)
    terminal, heard, payload = op.user_terminal(), blocks.vector_sink_c(), blocks.vector_sink_c()
    graph.connect(source(symbols), station, air, radios, terminal, payload)
    graph.connect(radios, heard)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    reports = Collector(graph, terminal.extractor, "feedback")
    graph.run()
    np.array(heard.data(), np.complex64).tofile(OUT / "air.cf32")
    found = {"air_symbols": symbols[: len(payload.data())].astype(np.complex64)}
    for report in reports.messages():
        found[f"air_report_{report['frame']}"] = report["observations"]
        found[f"air_noise_{report['frame']}"] = report["noise_variance"]
    return found


def feedback_packets():
    observations = [[1.0, -2.0], [0.0, 0.5], [-0.3, 0.7]]
    reports = [
        {"frame": 2**40 + 5, "user": 3, "observations": observations, "noise_variance": 0.25},
        {"frame": 6, "observations": observations},
        {"frame": 7, "lost": True},
    ]
    rows = []
    for bits in 32, 16, 8, 5:
        graph, encoder = gr.top_block(), op.feedback_encoder(bits)
        packets = Collector(graph, encoder, "packet")
        for report in reports:
            heard = {"observations": np.array(observations) @ [1, 1j]}
            post(encoder, "feedback", report if "lost" in report else report | heard)
        graph.start()
        wait_until(lambda packets=packets: len(packets) == len(reports))
        graph.stop()
        graph.wait()
        for report, (_, data) in zip(reports, packets.messages(), strict=True):
            rows.append({"bits": bits, "report": report, "packet": bytes(data).hex()})
    lines = "".join(json.dumps(row) + "\n" for row in rows)
    (OUT / "feedback_packets.jsonl").write_text(lines)


def json_keys(run):
    with tempfile.TemporaryDirectory() as folder:
        return interface.json_keys(run, Path(folder), OUT)


np.savez(OUT / "expected.npz", **recordings(), **calibration(), **air_samples())
feedback_packets()
with tempfile.TemporaryDirectory() as scratch:
    outputs = "--output design.npy --output design.mat --output design.cf32"
    command(f"design --antennas 16 --azimuths-deg=-20,31 {outputs} --plot {scratch}/beams.png")
    points = "--snr-db 20,30 --angle-error-deg 1 --paths 2 --antennas 16 --trials 50"
    strategies = "--strategy least-squares,robust"
    command(f"sweep {points} {strategies} --output sweep.csv --plot {scratch}/sweep.png")
command("replay periodic_tracker -o replay.npz")
shutil.copytree(
    CHECKOUT / "apps", OUT / "apps", ignore=shutil.ignore_patterns("cpp", "*.txt", "*.in")
)
described = {
    "python": interface.python_names(),
    "grc": interface.grc_blocks(CHECKOUT / "grc"),
    "commands": interface.commands(),
    "json": {run: json_keys(run) for run in interface.JSON_RUNS},
}
for part, entries in described.items():
    lines = [f"{json.dumps(name)}: {json.dumps(words)}" for name, words in entries.items()]
    (OUT / f"interface_{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
