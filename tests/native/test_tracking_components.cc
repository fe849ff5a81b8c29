// SPDX-License-Identifier: GPL-3.0-or-later
// Each part of the tracker alone, against a closed form or a plain computation.
#include "core/design/bayesian_design.h"
#include "core/model/manifold.h"
#include "core/tracking/belief/lock_monitor.h"
#include "core/tracking/belief/model_selection.h"
#include "core/tracking/belief/path_search.h"
#include "core/tracking/belief/prediction.h"
#include "core/tracking/belief/timing_filter.h"

#include <doctest/doctest.h>

#include <Eigen/LU>
#include <random>

using namespace gr::optipilot;
using doctest::Approx;

namespace
{

struct noise_source {
    std::mt19937_64 bits{1};

    /// Of mean power 1.
    complex operator()()
    {
        const auto uniform = [&] { return (double(bits() >> 11) + 0.5) * 0x1p-53; };
        const double size = std::sqrt(-std::log(uniform()));
        return std::polar(size, 2.0 * M_PI * uniform());
    }
    cmatrix operator()(Index rows, Index cols = 1)
    {
        cmatrix out(rows, cols);
        for (complex& entry : out.reshaped())
            entry = (*this)();
        return out;
    }
};

const ula array(8);

jones_vector single(complex gain) { return jones_vector::Constant(1, gain); }

/// One path whose place is known, in noise of this variance and with next to no scatter.
channel_state one_path(const rvector& place, complex gain, double variance, double noise,
                       const band* ofdm = nullptr)
{
    channel_state state(array, ofdm);
    state.levels.advance(noise, true, 1e-12);
    state.paths.add({place, rvector::Constant(place.size(), 1e-16), single(gain), variance, 0.01});
    return state;
}

} // namespace

TEST_CASE("a Matern step has the closed form's correlation, and two half steps make it")
{
    const auto whole = matern_step(0.3, 4.0), half = matern_step(0.3, 2.0);
    CHECK(whole.transition(0, 0) == Approx(2.2 * std::exp(-1.2)));
    CHECK(whole.transition.isApprox(half.transition * half.transition));
    CHECK(whole.noise.isApprox(half.transition * half.noise * half.transition.transpose() +
                               half.noise));
    CHECK(matern_step(0.3, -4.0).transition(0, 1) == Approx(-whole.transition(0, 1)));
}

TEST_CASE("an adaptive filter learns the bandwidth that its process was drawn with")
{
    for (const double bandwidth : {0.03, 0.3}) {
        noise_source draw;
        const auto step = matern_step(bandwidth, 1.0);
        const cmatrix root = lower_root(step.noise.cast<complex>());
        adaptive_filter<complex> filter(0.0, 1.0, 1.0, 0.1);
        cvector state = cvector::Zero(2);
        double logarithms = 0.0;
        for (int frame = 0; frame < 800; ++frame) {
            state = step.transition.cast<complex>() * state + root * draw(2);
            filter.advance(1.0, 1.0);
            filter.observe(state[0] + 0.1 * draw(), 100.0);
            logarithms += (frame >= 400) * std::log(filter.bandwidth() / bandwidth) / 400.0;
        }
        CHECK(std::abs(logarithms) < 0.25);
    }
}

TEST_CASE("a fading gain learns the power, the Doppler shift and the rate of a chirp")
{
    noise_source draw;
    fading_gain gain(single(2.0), 0.01, 0.5);
    for (int frame = 1; frame <= 1000; ++frame) {
        gain.advance(1.0);
        gain[0].observe(std::polar(2.0, 0.3 * frame + 2e-4 * frame * frame) + 0.03 * draw(), 1e3);
        gain.follow();
    }
    CHECK(gain.power() == Approx(4.0).epsilon(0.02));
    CHECK(std::abs(gain.doppler() - 0.7) < 0.01);
    CHECK(std::abs(gain.doppler_rate() - 4e-4) < 1e-4);
}

TEST_CASE("the strongest tone of a series is found between the bins of its periodogram")
{
    const auto series = cvector::NullaryExpr(
        50, [](Index age) { return std::polar(2.0, 0.7 + 0.31 * double(age)); });
    const tone found = strongest_tone(series);
    CHECK(std::abs(found.frequency + 0.31) < 1e-4);
    CHECK(std::abs(found.amplitudes[0] - std::polar(2.0, 0.7)) < 1e-2);
}

TEST_CASE("a gain's history shows a beat, with or without gaps, and takes no chirp for one")
{
    const auto beat_in = [](Index interval, auto value_at) {
        fading_gain gain(single(value_at(0.0)), 1e-4, 0.1);
        gain_history history;
        for (Index frame = interval; frame <= 100; frame += interval) {
            history.advance(gain, double(interval));
            gain.advance(double(interval));
            gain[0].observe(value_at(double(frame)), 1e4);
            gain.follow();
            history.record(gain);
        }
        return history.find_beat(gain);
    };
    for (const Index interval : {1, 2}) {
        const auto beat = beat_in(interval, [](double t) {
            return std::polar(1.0, 0.05 * t) + std::polar(0.4, -0.1 * t);
        });
        REQUIRE(beat);
        CHECK(std::abs(beat->tones[0].frequency - 0.05) < 2e-3);
        CHECK(std::abs(beat->tones[1].amplitudes[0] - std::polar(0.4, -10.0)) < 0.05);
    }
    CHECK_FALSE(beat_in(1, [](double t) { return std::polar(1.0, 6e-4 * t * t); }));
}

TEST_CASE("a whitener inverts its covariance, with fewer columns than rows or more")
{
    noise_source draw;
    for (const Index count : {0, 2, 9}) {
        const rvector variances = rvector::LinSpaced(6, 0.5, 2.0);
        const cmatrix columns = draw(6, count);
        const Eigen::MatrixXcd covariance =
            cmatrix(variances.cast<complex>().asDiagonal()) + columns * columns.adjoint();
        const whitener found(variances, columns);
        CHECK(found.weigh(found.whiten(covariance)).isIdentity(1e-10));
        CHECK(found.log_determinant() == Approx(std::log(covariance.determinant().real())));
    }
}

TEST_CASE("the mean phasor's length is that of the von Mises distribution")
{
    for (const double concentration : {0.0, 0.5, 2.0, 8.0, 50.0}) {
        double sum = 0.0, weighted = 0.0;
        for (int k = 0; k < 1000; ++k) {
            const double cosine = std::cos(2.0 * M_PI * k / 1000.0);
            sum += std::exp(concentration * cosine);
            weighted += cosine * std::exp(concentration * cosine);
        }
        CHECK(std::abs(mean_phasor_length(concentration) - weighted / sum) < 1e-3);
    }
}

TEST_CASE("a first report gives a path the scalar Wiener estimate and its variance")
{
    const cvector beam = response_to(array, {0.3, 0.0, 0.0});
    channel_state state = one_path(rvector{{0.3}}, 0.0, 2.0, 0.5);
    const cmatrix pilots = std::sqrt(3.0) * beam;
    const cvector seen{{complex(1.0, 2.0)}};
    const measurement data{array, &pilots, seen};
    const auto found = innovation(state, data, 0.0).update(state, true);
    CHECK(std::abs(found.gains[0] - 2.0 * std::sqrt(3.0) / 6.5 * seen[0]) < 1e-9);
    CHECK(found.error == Approx(2.0 * 0.5 / 6.5));
}

TEST_CASE("a sounding brings a direction's variance to its Cramer-Rao bound")
{
    channel_state state(array, nullptr);
    state.levels.advance(1e-4, true, 1e-12);
    state.paths.add({rvector{{0.3}}, rvector{{1e-3}}, single(1.0), 1e-6, 0.01});
    const cmatrix pilots = dft_beams(8);
    const cvector seen = complex(0.0, 1.0) * pilots.adjoint() * response_to(array, {0.302, 0, 0});
    const measurement data{array, &pilots, seen};
    const innovation left(state, data, 0.0);
    CHECK(std::abs(left.phase() - complex(0.0, 1.0)) < 1e-6);
    left.update(state, true);
    CHECK(std::abs(state.paths.places()(0, 0) - 0.302) < 1e-5);
    const double bound = 1e-4 / (2.0 * M_PI * M_PI * 63.0 / 12.0);
    CHECK(state.paths[0].offsets[0].now().variance() / bound == Approx(1.0).epsilon(0.01));
}

TEST_CASE("the joint covariance advances as the paths' own filters do")
{
    channel_state state = one_path(rvector{{0.3}}, 1.0, 0.1, 0.5);
    state.paths.add({rvector{{0.35}}, rvector{{1e-4}}, single(0.5), 0.01, 0.005, 0.01});
    const cmatrix pilots = dft_beams(8);
    const cvector seen = pilots.adjoint() * response_to(array, {0.3, 0.0, 0.0});
    const measurement data{array, &pilots, seen};
    innovation(state, data, 0.0).update(state, true);
    const path_moments foreseen = state.paths.at(5.0);
    state.advance(5.0);
    CHECK(state.paths.at(0.0).covariance.isApprox(foreseen.covariance, 1e-9));
    CHECK(foreseen.covariance(1, 1).real() == Approx(state.paths[1].gain.variance()));
    CHECK(foreseen.covariance(0, 1).real() < 0.0); // they share a beam
}

TEST_CASE("two polarisations share a direction's information, and keep their own gains")
{
    const ula panel(8, 0.5, 2);
    const jones_vector gains = Eigen::Vector2cd(0.6, complex(0.0, 0.8));
    channel_state state(panel, nullptr);
    state.levels.advance(1e-4, true, 1e-12);
    state.paths.add({rvector{{0.3}}, rvector{{1e-3}}, gains, 1e-6, 0.01});
    const cmatrix pilots = dft_beams(16);
    const cvector seen = pilots.adjoint() * response_to(panel, {0.302, 0, 0}, gains);
    const measurement data{panel, &pilots, seen};
    innovation(state, data, 0.0).update(state, true);
    CHECK(std::abs(state.paths.places()(0, 0) - 0.302) < 1e-5);
    const double bound = 1e-4 / (2.0 * M_PI * M_PI * 63.0 / 12.0);
    CHECK(state.paths[0].offsets[0].now().variance() / bound == Approx(1.0).epsilon(0.01));
    CHECK((state.paths[0].gain.value() - gains).norm() < 1e-4);

    const path_moments foreseen = state.paths.at(5.0);
    state.advance(5.0);
    CHECK(state.paths.at(0.0).covariance.isApprox(foreseen.covariance, 1e-9));
    // The gains fade together, so their errors have the path's own polarisation.
    CHECK(std::arg(foreseen.covariance(0, 1)) == Approx(-0.5 * M_PI).epsilon(0.01));
}

TEST_CASE("the searched polarisations hold two thirds of any wave, and add up to its power")
{
    noise_source draw;
    const upa panel(2, 4, 0.5, 2);
    angle_spectrum grid(panel, 2);
    for (int trial = 0; trial < 200; ++trial) {
        const cvector wave = response_to(panel, grid.at(3), draw(2).normalized());
        const rvector power = grid.power(wave);
        const Index peak = position_of_largest(power);
        CHECK(power[peak] > 2.0 / 3.0 - 1e-9);
        CHECK(power[peak] == Approx(std::norm(grid.beam(peak).dot(wave))));
        CHECK(grid.power_by_direction(wave)[3] == Approx(1.0));
    }
}

TEST_CASE("a prediction's error counts what lies across it, and never passes the energy")
{
    channel_state state = one_path(rvector{{0.0}}, 1.0, 0.1, 0.5);
    state.paths.add({rvector{{0.5}}, rvector{{1e-16}}, single(0.0), 0.2, 0.01});
    CHECK(prediction(array, nullptr, state, 0.0).error == Approx(0.2));
    const prediction far(array, nullptr, state, 1e6);
    CHECK(far.energy == Approx(1.3));
    CHECK(far.error <= far.energy);
    CHECK(std::norm(far.gains[0]) == Approx(1.1));
}

TEST_CASE("the noise level comes to the mean power of what it is shown")
{
    noise_source draw;
    noise_levels levels;
    for (int report = 0; report < 200; ++report) {
        levels.advance(report == 0 ? 1.0 : levels.noise(), false, 1e-12);
        const double energy = 0.02 * draw(16).squaredNorm();
        levels.observe({energy / levels.noise() - 16.0, 0.0}, Eigen::Vector2d(16, 0).asDiagonal());
    }
    CHECK(levels.noise() / 0.02 == Approx(1.0).epsilon(0.1));
}

TEST_CASE("the remainder averages equal looks")
{
    remainder_filter remainder{cvector::Zero(1), 1.0};
    for (const double seen : {1.0, 2.0, 6.0}) {
        const double information = 1.0 / (remainder.variance + 1.0);
        remainder.observe(information * (seen - remainder.mean.array()), information);
    }
    CHECK(remainder.mean[0].real() == Approx(9.0 / 4.0));
    CHECK(remainder.variance == Approx(1.0 / 4.0));
}

TEST_CASE("a sudden change is put down to its cause")
{
    noise_source draw;
    const cmatrix pilots = dft_beams(8);
    const cvector known = pilots.adjoint() * response_to(array, {0.3, 0.0, 0.0});
    const auto explained = [&](const cvector& signal) {
        const cvector seen = signal + 0.01 * draw(8);
        const measurement data{array, &pilots, seen};
        const channel_state state = one_path(rvector{{0.3}}, 1.0, 1e-5, 1e-4);
        explanation best{state, innovation(state, data, 0.0)};
        angle_spectrum grid(array, 2);
        explain(best, data, grid, 8);
        return best;
    };
    CHECK(explained(known).penalty == 0.0);
    CHECK(explained(10.0 * known).state.paths.power() == Approx(100.0).epsilon(0.01));
    const auto born = explained(known + 0.3 * pilots.adjoint() * response_to(array, {-0.6, 0, 0}));
    REQUIRE(born.births == 1);
    CHECK(std::abs(born.state.paths.places()(1, 0) + 0.6) < 0.01);
    const auto burst = explained(known + 0.1 * draw(8));
    CHECK(std::abs(std::log(burst.interference / 0.01)) < 1.0);
}

TEST_CASE("the search adds up a path that no report shows, and finds none in noise")
{
    for (const double amplitude : {0.0, 0.8}) {
        noise_source draw;
        channel_state state(array, nullptr);
        state.levels.advance(1.0, true, 1e-12);
        path_search search(array, nullptr);
        search.set_energy(8.0);
        const cmatrix pilots = dft_beams(8);
        std::optional<new_path> found;
        for (Index frame = 0; frame < 100 && !found; ++frame) {
            const cvector channel = amplitude * phase_of(draw()) * response_to(array, {0.25, 0, 0});
            const cvector seen = pilots.adjoint() * channel + draw(8);
            const measurement data{array, &pilots, seen};
            search.add(search.look_at(frame, data, innovation(state, data, 0.0)), 1.0);
            found = search.detect(frame, 1.0);
        }
        REQUIRE(found.has_value() == (amplitude > 0.0));
        if (found)
            CHECK(std::abs(found->place[0] - 0.25) < 0.13);
    }
}

TEST_CASE("the energy that may be hidden falls to that of the weakest paths where nothing shows")
{
    noise_source draw;
    channel_state state(array, nullptr);
    state.levels.advance(1.0, true, 1e-12);
    path_search search(array, nullptr);
    search.set_energy(8.0);
    // At first, one path of each of the three powers, less the cells that two would share.
    CHECK(search.hidden_energy(1e9) == Approx((2.0 + 16.0 / 19.0 * (1.0 + 3.5 + 12.25)) / 8.0));
    const cmatrix pilots = 3.0 * dft_beams(8);
    for (Index frame = 0; frame < 100; ++frame) {
        const cvector seen = draw(8);
        const measurement data{array, &pilots, seen};
        search.add(search.look_at(frame, data, innovation(state, data, 0.0)), 1.0);
    }
    CHECK(search.hidden_energy(1e9) == Approx(2.0 / 8.0).epsilon(0.05));
}

TEST_CASE("the timing filter finds a jump of the user's timing")
{
    const band ofdm(64, 120e3, 8, 48);
    const cvector beam = response_to(array, {0.3, 0.0, 0.0});
    const cmatrix pilots = beam.replicate(1, 24);
    const cvector seen = delay_turns(pilot_phase_rates(ofdm, 24), rvector{{1.0 - 3.3}});
    const channel_state state = one_path(rvector{{0.3, 1.0}}, 1.0, 1e-6, 1e-3, &ofdm);
    const measurement data{array, &pilots, seen, &ofdm};
    timing_filter timing;
    timing.observe(data, innovation(state, data, 0.0));
    CHECK(timing.delay() == Approx(-3.3).epsilon(1e-3));
}

TEST_CASE("only a fall that a sounding could show raises an alarm, which a sounding ends")
{
    for (const double snr : {0.2, 100.0}) {
        lock_monitor lock;
        for (Index frame = 0; frame < 50; ++frame)
            lock.observe({frame, snr, true, frame == 0, false});
        lock.observe({50, 0.01 * snr, true, false, false});
        CHECK(lock.alarm().has_value() == (snr > 1.0));
        lock.observe({51, snr, true, true, false});
        CHECK(lock.state() == tracker_state::tracking);
    }
}

TEST_CASE("energy goes in proportion to the error that it leaves")
{
    const rvector errors{{1e4, 30.0, 1.0, 0.01}}, energies = share_energy(errors, 16.0);
    const rvector left = errors.array() / (1.0 + errors.array() * energies.array());
    CHECK(energies.sum() == Approx(16.0));
    CHECK((energies / energies.sum()).isApprox(left / left.sum(), 1e-4));
}
