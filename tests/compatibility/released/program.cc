// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, written against release 0.1.0. It checks its own results.
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/optipilot/channel_simulator.h>
#include <gnuradio/optipilot/channel_tracker.h>
#include <gnuradio/optipilot/core/users.h>
#include <gnuradio/optipilot/error_probe.h>
#include <gnuradio/optipilot/pilot_extractor.h>
#include <gnuradio/optipilot/pilot_inserter.h>
#include <gnuradio/top_block.h>

#include <cstdio>
#include <cstdlib>

namespace op = gr::optipilot;

namespace
{

const op::ula array(16, 0.5);
const Eigen::VectorXd azimuths{{-0.35, 0.54}}, rough{{-0.34, 0.55}};
const Eigen::VectorXcd gains{{{0.8, 0.0}, {0.0, 0.6}}};

void expect(bool holds, const char* claim)
{
    std::printf("%s: %s\n", holds ? "ok" : "FAILED", claim);
    if (!holds)
        std::exit(1);
}

void design_and_estimate(const Eigen::VectorXcd& channel)
{
    expect(array.antennas() == 16 && array.spacing() == 0.5 && array.beamwidth() == 0.125, "array");
    const Eigen::VectorXd one{{0.0}};
    const Eigen::VectorXcd unit = Eigen::VectorXcd::Ones(1);
    const op::cmatrix best = op::design_pilots(array, one, op::parse_strategy("minimal"), 1, unit);
    expect(std::abs(op::crb(array, best, one, unit) - 1.5 - std::sqrt(2.0)) < 1e-6, "bound");

    const Eigen::MatrixXcd pilots = op::design_pilots(array, rough, op::strategy::robust, 4.0);
    const op::estimator_settings settings{op::method::newton, 1e-6, 1.0};
    const op::estimate found =
        op::estimate_channel(array, pilots, pilots.adjoint() * channel, rough, settings);
    expect(found.azimuths.isApprox(azimuths, 1e-4) && found.gains.isApprox(gains, 1e-3), "fit");
    expect(op::acquire_paths(array, channel, 1e-8).azimuths.isApprox(azimuths, 1e-4), "search");

    const op::band band(64, 120e3, 4);
    const op::cmatrix wide = op::design_pilots(array, band, rough);
    expect(op::Index(band.pilot_elements(wide.cols()).size()) == wide.cols(), "band");

    const op::cmatrix shared = op::design_shared_pilots(array, {{azimuths}, {azimuths, {}, 2.0}});
    expect(shared.cols() == 4, "users in one place share their pilots");
    const op::cmatrix users = array.steering(azimuths);
    const op::cmatrix weights = op::zero_forcing_weights(users, op::rvector::Zero(2));
    expect((users.transpose() * weights).eval().isDiagonal(1e-6), "zero forcing");
}

void track(const Eigen::VectorXcd& channel, std::optional<op::Index> reacquire_every)
{
    op::tracker tracker(array, {1e-8, op::strategy::robust, 8, reacquire_every});
    expect(tracker.wants_sounding() && to_string(tracker.state()) == "acquiring", "start");
    for (int frame = 0; frame < 6; ++frame)
        tracker.update(tracker.pilots().adjoint() * channel);
    tracker.hint(rough);
    tracker.request_sounding();
    const op::cmatrix sent = tracker.issue();
    tracker.spend(sent.cols());
    const op::estimate late = tracker.update(sent.adjoint() * channel, sent, 0, 1e-8);
    expect(sent.cols() == 16 && late.channel.isApprox(channel, 1e-2), "a late sounding");
    expect(tracker.state() == op::tracker_state::tracking && tracker.has_joined(0), "tracking");
    expect(tracker.array().spacing() == 0.5 && tracker.settings().pilot_budget == 8, "settings");
}

void close_the_loop()
{
    const auto graph = gr::make_top_block("loop");
    const auto data = gr::blocks::null_source::make(16 * sizeof(gr_complex));
    const auto inserter = op::pilot_inserter::make(16, {64, "lockstep", 1, 30.0}, 100);
    const auto air = op::channel_simulator::make(array, {azimuths, gains}, 30.0, 1e6, 1);
    const auto extractor = op::pilot_extractor::make();
    const auto tracker = op::channel_tracker::make(array, {1e-3}, 16, 0.1, 100);
    const auto probe = op::error_probe::make(array);
    tracker->set_pilot_budget(8);
    graph->connect(data, 0, inserter, 0);
    graph->connect(inserter, 0, air, 0);
    graph->connect(air, 0, extractor, 0);
    graph->msg_connect(tracker, "pilots", inserter, "pilots");
    graph->msg_connect(inserter, "sent", tracker, "sent");
    graph->msg_connect(extractor, "feedback", tracker, "feedback");
    graph->msg_connect(tracker, "estimate", probe, "estimate");
    graph->msg_connect(air, "truth", probe, "truth");
    graph->run();
    expect(probe->counters().at("joined") == 100 && probe->nmse_db() < -22, "closed loop");
    expect(probe->mean_pilots() < 8.5 && tracker->users().size() == 1, "budget");
}

} // namespace

int main()
{
    const Eigen::VectorXcd channel = array.steering(azimuths) * gains;
    design_and_estimate(channel);
    track(channel, 4);
    track(channel, std::nullopt);
    close_the_loop();
    std::puts("all hold");
}
