// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, written against release 1930f66. It checks its own results.
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/optipilot/channel_simulator.h>
#include <gnuradio/optipilot/channel_tracker.h>
#include <gnuradio/optipilot/error_probe.h>
#include <gnuradio/optipilot/pilot_extractor.h>
#include <gnuradio/optipilot/pilot_inserter.h>
#include <gnuradio/optipilot/precoder.h>
#include <gnuradio/optipilot/shifter_bank.h>
#include <gnuradio/top_block.h>

#include <cstdio>
#include <cstdlib>

namespace op = gr::optipilot;

namespace
{

const op::ula array(16, 0.5);
const Eigen::VectorXd azimuths{{-0.35, 0.54}}, elevations{{0.1, -0.2}};
const Eigen::VectorXcd gains{{{0.8, 0.0}, {0.0, 0.6}}};

void expect(bool holds, const char* claim)
{
    std::printf("%s: %s\n", holds ? "ok" : "FAILED", claim);
    if (!holds)
        std::exit(1);
}

/// The share of the channel's energy that a beam on `found` misses.
double miss(const op::cvector& found, const op::cvector& channel)
{
    return 1.0 - std::norm(found.normalized().dot(channel.normalized()));
}

op::cvector channel_in(op::Index frame)
{
    const Eigen::VectorXcd turns{{std::polar(1.0, 0.1 * frame), std::polar(1.0, -0.05 * frame)}};
    return array.steering(azimuths) * gains.cwiseProduct(turns);
}

void other_hardware()
{
    const op::upa panel(4, 8);
    const op::general_array same(panel.positions());
    const op::antenna_array& any = same;
    const op::cvector channel = any.steering(azimuths, elevations) * gains;
    const op::cmatrix pilots =
        op::design_pilots(panel, azimuths, op::strategy::robust, 1.0, std::nullopt, elevations);
    const op::estimate found = op::estimate_channel(panel, pilots, pilots.adjoint() * channel,
                                                    azimuths.array() + 0.01, {}, {}, elevations);
    expect(any.axes() == 2 && found.elevations.isApprox(elevations, 1e-3), "a planar array");

    const op::phase_shifters shifters{2, 1, false};
    const Eigen::ArrayXXd levels =
        op::design_shifted_pilots(array, shifters, {{azimuths}}).col(0).array().abs();
    expect(levels.maxCoeff() - levels.minCoeff() < 1e-6, "pilots of one modulus");
    const op::cmatrix beam = op::shifted_weights(shifters, channel_in(0), op::rvector::Zero(1));
    expect(miss(beam.conjugate(), channel_in(0)) < 0.5, "a beam from phase shifters");
    expect(op::shifter_bank::make(16, shifters) != nullptr, "their simulation");

    const op::band band(64, 120e3, 8, 48);
    expect(band.has_guards() && band.subcarrier_of(0) == 8 && band.probes().size() == 16, "guards");
}

void predict()
{
    op::tracker_settings settings{1e-4, op::strategy::robust, op::usual_budget(16)};
    settings.self_calibrates = false;
    op::tracker tracker(array, settings), twin(array, settings);
    for (op::Index frame = 0; frame < 120; ++frame) {
        const op::cmatrix sent = tracker.issue();
        tracker.spend(sent.cols());
        tracker.update(sent.adjoint() * channel_in(frame), sent, 0, std::nullopt, frame);
    }
    expect(tracker.frames() == 120 && tracker.newest_report() == 119, "frames");
    expect(miss(tracker.predict(8).channel, channel_in(127)) < 0.01, "prediction");
    expect(tracker.geometry().antennas() == 16 && tracker.calibration().gains.size() == 0, "array");
    twin.restore(tracker.memento());
    expect(twin.pilots() == tracker.pilots(), "a memento");
}

void own_functions()
{
    op::tracker_settings settings{1e-4};
    settings.pilots = {"antennas", [](const op::estimate*, op::Index symbols) -> op::cmatrix {
                           return op::cmatrix::Identity(16, symbols);
                       }};
    settings.estimator = {"sum",
                          [](const op::cmatrix& pilots, const op::cvector& observations,
                             const op::cvector*) -> op::cvector { return pilots * observations; }};
    op::tracker tracker(array, settings);
    const op::cmatrix sent = tracker.pilots();
    const op::cvector seen = sent.adjoint() * channel_in(0);
    expect(tracker.update(seen).channel.isApprox(sent * seen, 1e-6), "own functions");
    expect(tracker.take_faults().empty(), "no faults");
}

void compare_in_a_flowgraph()
{
    const auto graph = gr::make_top_block("loop");
    const auto data = gr::blocks::null_source::make(sizeof(gr_complex));
    const auto precoder = op::precoder::make(16, {64, "lockstep", 4, 30.0}, 16, 1, std::nullopt);
    const auto inserter = op::pilot_inserter::make(16, {64}, 200);
    const auto air = op::channel_simulator::make(array, {azimuths, gains}, 30.0, 1e6, 1);
    const auto extractor = op::pilot_extractor::make();
    const auto tracker = op::channel_tracker::compare(
        array, {{"ours", {1e-3, op::strategy::robust, 8}}, {"", {1e-3, op::strategy::random, 8}}},
        op::channel_tracker::by_load);
    const auto probe = op::error_probe::make(array);
    graph->connect(data, 0, precoder, 0);
    graph->connect(precoder, 0, inserter, 0);
    graph->connect(inserter, 0, air, 0);
    graph->connect(air, 0, extractor, 0);
    graph->msg_connect(tracker, "pilots", precoder, "pilots");
    graph->msg_connect(inserter, "sent", tracker, "sent");
    graph->msg_connect(inserter, "sent", probe, "sent");
    graph->msg_connect(extractor, "feedback", tracker, "feedback");
    graph->msg_connect(tracker, "estimate", probe, "estimate");
    graph->msg_connect(air, "truth", probe, "truth");
    graph->run();
    expect(probe->in_use_nmse_db() < -18, "the error in use");
    expect(tracker->settings().pilot_budget == 8 && tracker->silence().frames <= 4, "settings");
}

} // namespace

int main()
{
    other_hardware();
    predict();
    own_functions();
    compare_in_a_flowgraph();
    std::puts("all hold");
}
