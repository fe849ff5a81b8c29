# SPDX-License-Identifier: GPL-3.0-or-later
"""Any message on any port, any tag and any sample: every block goes on to the end."""

import numpy as np
import pmt
import pytest
from catalogue import ARRAY, FACTORIES, N, end_outputs, has_input, width
from flowgraphs import source, tag, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

SOUNDING = op.design_pilots(ARRAY, [0.0], "least-squares", power=N).T.ravel().astype(np.complex64)
GOOD = {
    **{"frame": 1, "after": 0, "antennas": N, "pilot_length": 4, "frame_length": 64},
    **{"pilots": SOUNDING, "azimuths": [0.1], "gains": [1j], "noise_variance": 0.1},
    **dict.fromkeys(("observations", "channel", "calibration"), np.ones(N, np.complex64)),
    **dict.fromkeys(("idle", "lost", "once", "lockstep"), False),
    **{"predicted_error": 0.1, "user": 0, "delays": [0.0]},
}
TAGS = ["frame", "pilots", "azimuths", "idle", "lost", "rx_time", "optipilot_deferred_beam"]
EXTREMES = [0.0, 1.0, -1.0, 1e-40, 1e19, 3e38, np.nan, np.inf]

reals = st.sampled_from([*EXTREMES, 1e300]) | st.floats()
vectors = st.builds(
    lambda value, size, kind: pmt.to_pmt(np.full(size, value).astype(kind)),
    st.sampled_from(EXTREMES),
    st.sampled_from([0, 1, 2, N, N * N, 65, 400]),
    st.sampled_from([np.complex64, np.complex128, np.float32, np.float64]),
)
atoms = st.one_of(
    vectors,
    st.builds(pmt.to_pmt, st.none() | st.booleans() | reals | st.complex_numbers()),
    st.builds(pmt.from_long, st.integers(-2, 70) | st.integers(-(2**63), 2**63 - 1)),
    st.builds(pmt.from_uint64, st.integers(0, 2**64 - 1)),
    st.builds(pmt.intern, st.sampled_from(["", "{}", "%s", "frame"])),
    st.binary(max_size=40).map(lambda data: pmt.init_u8vector(len(data), list(data))),
)
anything = st.recursive(
    atoms,
    lambda inner: st.builds(pmt.cons, inner, inner)
    | st.lists(inner, max_size=3).map(lambda items: pmt.make_tuple(*items)),
    max_leaves=4,
)


def spoilt(frame, changes):
    message = pmt.to_pmt(GOOD | {"frame": frame})
    for key, value in changes.items():
        key = pmt.intern(key)
        message = (
            pmt.dict_delete(message, key) if value is None else pmt.dict_add(message, key, value)
        )
    return message


changes = st.dictionaries(st.sampled_from(sorted(GOOD)), st.none() | anything, max_size=2)
values = st.lists(
    anything | st.builds(spoilt, st.integers(0, 5), changes), min_size=40, max_size=40
)
seeded = settings(
    max_examples=8,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def test_the_catalogue_has_every_block():
    public = {name for name in op.__all__ if name.islower() and isinstance(getattr(op, name), type)}
    assert {name.partition(",")[0] for name in FACTORIES} == public - {
        "recorder",
        "feedback_receiver",
    }  # which have tests of their own, for their files and sockets


def ports_of(block):
    names = block.message_ports_in()
    ports = [pmt.vector_ref(names, k) for k in range(pmt.length(names))]
    return [port for port in ports if str(port) != "system"]


@pytest.mark.slow
@seeded
@given(values)
def test_no_message_stops_a_block(messages):
    graph, plain = gr.top_block(), [make() for make in FACTORIES.values()]
    plain = [block for block in plain if not isinstance(block, gr.hier_block2) and ports_of(block)]
    idle = blocks.message_strobe(pmt.PMT_NIL, 10)
    for block in plain:
        if has_input(block):
            size = width(block) * gr.sizeof_gr_complex
            graph.connect(blocks.null_source(size), blocks.throttle(size, 1e6), block)
        else:
            graph.msg_connect(idle, "strobe", block, str(ports_of(block)[0]))
        end_outputs(graph, block)
    ports = [(block, port) for block in plain for port in ports_of(block)]
    graph.start()
    try:
        # A thread that has died leaves the second round in its queue.
        for round_of_messages in (messages, [pmt.PMT_NIL]):
            for message in round_of_messages:
                for block, port in ports:
                    block._post(port, message)
            wait_until(lambda: not any(block.nmsgs(port) for block, port in ports), 10)
    finally:
        graph.stop()
    graph.wait()
    counters = [block.counters() for block in plain if block.name() != "burst_tagger"]
    assert all(each["bad_messages"] + each.get("corrupt", 0) for each in counters)


@seeded
@given(values, st.randoms(use_true_random=False), st.sampled_from(EXTREMES))
def test_no_tag_and_no_sample_stops_a_block(tag_values, random, extreme):
    samples = np.ones(500, np.complex64)
    samples[random.randrange(200) : random.randrange(200, 500)] = extreme
    tags = [tag(at, "frame", GOOD | {"frame": at // 64}) for at in range(0, 500, 64)]
    tags += [tag(random.randrange(500), random.choice(TAGS), value) for value in tag_values]
    graph, kept = gr.top_block(), [make() for make in FACTORIES.values()]
    for block in filter(has_input, kept):
        if block.name() == "base_station":  # whose data waits for feedback
            continue
        if block.name() == "precoder":
            block._post(pmt.intern("estimate"), pmt.to_pmt(GOOD))
        graph.connect(source(np.repeat(samples[:, np.newaxis], width(block), axis=1), tags), block)
        end_outputs(graph, block)
    graph.run()  # which hangs if a thread has died
    inserter = kept[list(FACTORIES).index("pilot_inserter")]
    assert inserter.counters()["frames"] >= 500 // 64
