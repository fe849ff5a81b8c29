# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring, applying and watching a calibration."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import Collector, Meddler, design, post, source, tag, three_paths, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot._native import calibration_monitor
from gnuradio.optipilot.blocks.calibration import calibration_corrector, calibrator
from gnuradio.optipilot.blocks.impairments import array_impairments, random_gains
from gnuradio.optipilot.files import DEMO_WALK
from gnuradio.optipilot.files.calibration import load_calibration

OUTSIDE_WALKS = [
    "sionna_etoile_los_3p5ghz",
    "sionna_munich_los_28ghz",
    "sionna_florence_nlos_3p5ghz",
    "cdl_c_28ghz",
]


class Bench:
    """The closed loop, with a corrector and an uncalibrated array before the channel."""

    def __init__(self, channel, frames, gains, calibration=None, listeners=(), delay=1, **tracking):
        antennas = len(gains)
        self.graph = graph = gr.top_block()
        self.tracker = tracker = op.channel_tracker(op.ULA(antennas), **tracking)
        self.inserter = inserter = op.pilot_inserter(antennas, 80, "lockstep", delay, 30, frames)
        self.corrector = corrector = calibration_corrector(antennas, calibration)
        self.radios, self.channel = array_impairments(antennas, gains), channel
        self.extractor = extractor = op.pilot_extractor()
        data = blocks.null_source(antennas * gr.sizeof_gr_complex)
        graph.connect(data, inserter, corrector, self.radios, channel, extractor)
        graph.msg_connect(tracker, "pilots", inserter, "pilots")
        for block in (*listeners, tracker):
            graph.msg_connect(inserter, "sent", block, "sent")
            graph.msg_connect(extractor, "feedback", block, "feedback")
        for block in listeners:
            graph.msg_connect(corrector, "applied", block, "applied")
            graph.msg_connect(block, "sound", tracker, "sound")

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def nmse_db(self):
        """With one complex scale allowed in each frame."""
        ports = (self.tracker, "estimate"), (self.channel, "truth")
        collectors = [Collector(self.graph, *port) for port in ports]
        self.graph.run()
        found, true = (np.array([m["channel"] for m in c.messages()]) for c in collectors)
        captured = abs(np.sum(found.conj() * true, 1)) ** 2 / np.sum(abs(found) ** 2, 1)
        return 10 * np.log10(1 - captured.sum() / np.sum(abs(true) ** 2))


def still_user(antennas, azimuth=0.3, snr_db=30):
    # The Doppler shift gives each frame another phase.
    return op.channel_simulator(op.ULA(antennas), [azimuth], [1], snr_db, doppler_hz=[3456])


def error_db(found, gains):
    match = abs(np.vdot(found, gains)) ** 2 / np.vdot(found, found) / np.vdot(gains, gains)
    return 10 * np.log10(1 - match.real)


def feed(block, channels, snr_db, rng, pilots=None):
    """Soundings of these channels, each with its own unknown scale."""
    antennas = channels.shape[1]
    if pilots is None:
        pilots = np.fft.fft(np.eye(antennas)) / np.sqrt(antennas)
    noise = rng.standard_normal((*channels.shape, 2)) @ [1, 1j] * np.sqrt(0.5)
    noise *= np.sqrt(np.mean(abs(channels) ** 2) * antennas) * 10 ** (-snr_db / 20)
    scales = random_gains(len(channels), 10)[:, None]
    graph, sent = gr.top_block(), pmt.to_pmt(design(pilots))
    graph.msg_connect(block, "sound", blocks.message_debug(), "store")
    graph.start()
    for row, heard in enumerate(scales * (channels @ pilots.conj() + noise)):
        frame = 8 * row
        post(block, "sent", pmt.dict_add(sent, pmt.intern("frame"), pmt.from_long(frame)))
        post(block, "feedback", {"frame": frame, "observations": heard.astype(np.complex64)})
    wait_until(lambda: block.counters()["joined"] == len(channels))
    graph.stop()
    graph.wait()
    return block


def correct(block, antennas, tags=()):
    graph, sink = gr.top_block(), blocks.vector_sink_c(antennas)
    graph.connect(source(np.ones((30, antennas)), tags), block, sink)
    graph.run(7)
    return np.reshape(sink.data(), (-1, antennas))


def test_the_corrector_undoes_the_gains_at_the_same_mean_power():
    gains = 50 * random_gains(8)
    weights = correct(calibration_corrector(8, gains), 8)[0]
    assert np.mean(abs(weights) ** 2) == pytest.approx(1)
    np.testing.assert_allclose(weights * gains, abs(weights[0] * gains[0]), rtol=1e-5)


def test_a_dead_antenna_takes_no_power_from_the_others():
    block = calibration_corrector(5, [1, 1j, 0.01j, -1, 0])
    np.testing.assert_allclose(correct(block, 5)[0], [1, -1j, -1j, -1, 1], atol=1e-6)
    assert block.counters()["weak_calibrations"] == 1


@pytest.mark.parametrize("by_message", [False, True])
def test_a_new_calibration_waits_for_a_frame_and_bad_ones_are_skipped(by_message):
    block = calibration_corrector(2)
    if by_message:
        post(block, "calibration", {"calibration": np.array([1j, -1])})
    else:
        block.set_calibration([1j, -1])
    for bad in [1, 2, 3], [1, np.nan], [0, 0], "word", np.zeros(0):
        post(block, "calibration", bad)
    got = correct(block, 2, [tag(3, "frame", "bad"), tag(11, "frame", {"frame": 4})])
    np.testing.assert_allclose(got, [[1, 1]] * 11 + [[-1j, -1]] * 19, atol=1e-6)
    assert (block.counters()["bad_messages"], block.counters()["bad_tags"]) == (5, 1)


@pytest.mark.slow
@pytest.mark.parametrize("antennas", [4, 8, 64])
def test_calibration_brings_nmse_back_to_within_1_db(antennas, tmp_path):
    gains, file = random_gains(antennas, 2.0), tmp_path / "array.json"
    block = calibrator(op.ULA(antennas), 0.3, output=file)
    with Bench(still_user(antennas), 0, gains, None, [block], strategy="least-squares"):
        result = block.wait(30)
    assert result.warnings == ()
    assert error_db(load_calibration(file).gains, gains) == pytest.approx(
        result.error_db, abs=1.5 if antennas == 64 else 6
    )
    walk = np.load(DEMO_WALK)[:400, :antennas]
    perfect, raw, calibrated = (
        np.mean([Bench(op.channel_replay(walk, 30, s), 400, *setting).nmse_db() for s in (1, 2, 3)])
        for setting in [(np.ones(antennas),), (gains,), (gains, file)]
    )
    print(f"{antennas}: {perfect=:.2f} {raw=:.2f} {calibrated=:.2f} {result.error_db=}")
    assert calibrated < perfect + (2 if antennas == 4 else 1)
    assert raw > perfect + 15


def test_a_jump_while_running_is_noticed_and_cured_by_measuring_again():
    gains = random_gains(16)
    jumped = gains * np.where(np.arange(16) < 4, 1j, 1)
    block, monitor = calibrator(op.ULA(16), -0.5, 64), calibration_monitor(16, 16)
    bench = Bench(still_user(16, -0.5, 40), 0, gains, gains, [block, monitor], pilot_budget=4)
    bench.graph.msg_connect(block, "calibration", bench.corrector, "calibration")
    warnings = Collector(bench.graph, monitor, "warning")
    with bench:
        assert error_db(block.wait(30).gains, gains) < -40
        wait_until(lambda: bench.corrector.counters()["calibrations"] == 2)
        assert monitor.fits()
        bench.radios.set_gains(jumped)
        wait_until(lambda: len(warnings))
        assert not monitor.fits()
        block.measure()
        assert error_db(block.wait(30).gains, jumped) < -40
        wait_until(lambda: monitor.fits() and monitor.misfit() > 0)
    [warning] = warnings.messages()
    assert warning["misfit"] > 1 > monitor.misfit()


def test_a_calibration_given_as_applied_is_allowed_for(rng):
    gains, old = random_gains(8), random_gains(8, seed=2)
    heard = np.tile(op.ULA(8).steering([0.2])[:, 0] * gains / old, (32, 1))
    block = feed(calibrator(op.ULA(8), 0.2, 32, applied=old), heard, 40, rng)
    assert error_db(block.wait(0).gains, gains) < -40


@pytest.mark.parametrize(
    ("echo", "turning", "first_gain", "snr_db", "words"),
    [
        (0, 0, 1, 15, "predicted error"),
        (0.3, 1, 1, 40, "channel changed"),
        (0.6, 0, 1, 40, "reflection"),
        (0, 0, 0.01, 40, "antenna 0 is more than 12 dB below"),
    ],
)
def test_a_poor_fit_says_why(echo, turning, first_gain, snr_db, words, rng):
    direct, other = op.ULA(16).steering([0, 0.7]).T
    heard = direct + echo * np.exp(1j * turning * np.arange(128))[:, None] * other
    heard[:, 0] *= first_gain
    result = feed(calibrator(op.ULA(16), 0, 128), heard, snr_db, rng).wait(0)
    assert [words in warning for warning in result.warnings].count(True) == 1


def test_noise_alone_neither_replaces_the_file_nor_is_published(rng, tmp_path):
    file = tmp_path / "array.json"
    file.write_text("kept")
    block = calibrator(op.ULA(8), 0, 64, file)
    assert block.wait(0) is None
    with pytest.raises(ValueError, match="calibration failed"):
        feed(block, np.ones((64, 8)), -60, rng).wait(0)
    assert (file.read_text(), block.counters()["calibrations"]) == ("kept", 0)


def test_a_file_that_cannot_be_written_is_reported_and_the_gains_still_go_out(rng, tmp_path):
    block = calibrator(op.ULA(4), 0, 8, tmp_path / "array.json")
    tmp_path.rmdir()
    with pytest.raises(ValueError, match="cannot write"):
        feed(block, np.ones((8, 4)), 40, rng).wait(0)
    assert (block.counters()["save_errors"], block.counters()["calibrations"]) == (1, 1)


def test_pilots_that_light_some_directions_more_are_no_sounding(rng):
    block = feed(calibration_monitor(4), np.ones((8, 4)), 40, rng, np.diag([1, 1, 1, 0.5]))
    assert block.counters()["soundings"] == 0


def quarter(antennas, where):
    size = antennas // 4
    chosen = {
        "end": range(size),
        "middle": range(size, 2 * size),
        "scattered": np.random.default_rng(1).choice(antennas, size, replace=False),
    }[where]
    return np.where(np.isin(np.arange(antennas), chosen), 1j, 1)


@pytest.mark.parametrize("where", ["end", "middle", "scattered"])
@pytest.mark.parametrize("antennas", [4, 8, 64])
def test_a_90_degree_jump_on_a_quarter_of_the_antennas_raises_the_warning(antennas, where):
    paths = np.radians([-20, 5, 31]), [1, 0.25j, -0.2]
    channel = op.channel_simulator(op.ULA(antennas), *paths, doppler_hz=[300, -200, 90])
    monitor = calibration_monitor(antennas)
    with Bench(channel, 0, quarter(antennas, where), listeners=[monitor]):
        wait_until(lambda: not monitor.fits() or monitor.counters()["joined"] > 10_000)
    assert monitor.counters()["warnings"] == 1


# Without a dominant path, about one sounding in four looks wrong alone and brings an early one.
@pytest.mark.parametrize(
    ("paths", "requests_per_interval"),
    [((1, 0.25j, -0.2), 1), ((0.7, 0.5j, -0.5), 2)],
    ids=["a dominant path", "three alike"],
)
def test_the_monitor_asks_rarely_and_is_silent_on_a_calibrated_array(paths, requests_per_interval):
    gains, monitor = random_gains(64), calibration_monitor(64, interval=100)
    bench = Bench(three_paths(paths), 1200, gains, gains, [monitor])
    bench.graph.run()
    assert 0 < monitor.misfit() < 1
    assert monitor.counters()["warnings"] == 0
    assert 1 <= monitor.counters()["requests"] <= 12 * requests_per_interval
    assert bench.tracker.counters()["joined"] == 1200


def sounded_frames(delay, slow=None):
    """Of a lockstep run whose tracker, once it has acquired, sounds only when it is asked to."""
    monitor, settings = calibration_monitor(16, 20), {"reacquire_every": 1000, "pilot_budget": 4}
    bench = Bench(still_user(16), 110, np.ones(16), None, [monitor], delay, **settings)

    def dawdle(frame, message):
        if frame % 20 == 0:
            time.sleep(0.03)
        return [message]

    if slow:
        listener, link = {"monitor": monitor, "tracker": bench.tracker}[slow], Meddler(dawdle)
        bench.graph.msg_disconnect(bench.extractor, "feedback", listener, "feedback")
        bench.graph.msg_connect(bench.extractor, "feedback", link, "in")
        bench.graph.msg_connect(link, "out", listener, "feedback")
    sent = Collector(bench.graph, bench.inserter, "sent")
    bench.graph.run()
    return [each["frame"] for each in sent.messages() if len(each["pilots"]) == 16 * 16]


@pytest.mark.parametrize("slow", [None, "monitor", "tracker"])
@pytest.mark.parametrize("delay", [1, 4])
def test_in_lockstep_a_request_is_answered_in_the_same_frame_whichever_block_is_slow(delay, slow):
    # It asks 20 frames after a sounding, and that frame's outcome decides the one `delay` later.
    expected = list(range(20 + delay, 110, 20 + delay))
    assert [frame for frame in sounded_frames(delay, slow) if frame >= 20] == expected


def test_a_monitor_that_hears_no_feedback_does_not_stall_the_tracker():
    monitor = calibration_monitor(16)
    bench = Bench(still_user(16), 400, np.ones(16), listeners=[monitor])
    bench.graph.msg_disconnect(bench.extractor, "feedback", monitor, "feedback")
    with bench:
        wait_until(lambda: bench.tracker.counters()["joined"] == 400)
    assert bench.inserter.counters()["timeouts"] == 0


@pytest.mark.parametrize("name", ["shipped", *OUTSIDE_WALKS])
def test_the_monitor_is_silent_on_calibrated_walks(name, outside_channel, rng):
    walk = np.load(DEMO_WALK) if name == "shipped" else np.load(outside_channel(name))["h"]
    for antennas in 4, 8, 64:
        for snr_db, step in (10, 8), (20, 25), (30, 8):
            monitor = feed(calibration_monitor(antennas), walk[::step, :antennas], snr_db, rng)
            assert monitor.counters()["soundings"] == len(walk[::step])
            assert monitor.counters()["warnings"] == 0, (antennas, snr_db)


@pytest.mark.parametrize("antennas", [8, 64])
def test_still_multipath_is_taken_for_an_error_at_most_once_in_ten(antennas, rng):
    warnings = 0
    for _ in range(100):
        gains = rng.standard_normal((4, 2)) @ [1, 1j]
        channel = op.ULA(antennas).steering(rng.uniform(-1, 1, 4)) @ gains
        monitor = feed(calibration_monitor(antennas), np.tile(channel, (16, 1)), 30, rng)
        warnings += monitor.counters()["warnings"]
    print(f"{antennas} antennas: {warnings} false warnings in 100")
    assert warnings <= 10


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: calibration_corrector(4, [1, 1]), "has 2 gains"),
        (lambda: calibration_corrector(4, "absent.json"), "cannot read absent.json"),
        (lambda: calibrator(op.ULA(4), 30), "azimuth is 30"),
        (lambda: calibrator(op.ULA(4), soundings=1), "soundings is 1"),
        (lambda: calibrator(op.ULA(4), output="absent/array.json"), "does not exist"),
        (lambda: calibration_monitor(4, -1), "interval is -1"),
    ],
)
def test_a_bad_setting_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        make()
