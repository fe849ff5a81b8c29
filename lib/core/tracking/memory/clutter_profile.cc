// SPDX-License-Identifier: GPL-3.0-or-later
#include "clutter_profile.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Every power is relative to the channel's or to the noise's, so the signal's scale drops out.

/// How much a direction's power may change in a frame, as standard deviations: in proportion to
/// itself, to an even share of the channel's energy, to the noise, and to its long-run level.
constexpr double power_change = 0.4;
constexpr double births_by_energy = 0.0015, births_by_noise = 0.005, births_by_long_run = 0.035;
/// The share of the second and third that a channel with a memory is spared: its search finds them.
constexpr double coherent_relief = 0.8;

/// A frame's share in the long-run level, and the share that it passes to each neighbour.
constexpr double long_run_rate = 0.03, long_run_blur = 0.08;
/// A frame's pull towards that level, in a sparse channel and more in a diffuse one, which is made
/// of fading directions: one that was weak is soon as usual again.
constexpr double sparse_pull = 0.015, diffuse_pull = 0.3;
/// The long-run clutter beside a path: up to so many noise variances and this share of the path,
/// plus this share of all clutter. A strong path in a clean channel says little of its
/// surroundings.
constexpr double spill_by_noise = 10.0, spill_by_path = 0.02, spill_by_clutter = 0.3;

/// The weight of a power's variance against its square when it is shrunk for estimating, and the
/// standard deviations that are added to it for designing.
constexpr double shrinkage = 0.4, exploration = 0.35;

/// The factor by which the usual energy follows in a frame. A false alarm is gone in five.
constexpr double usual_step = 1.15;

/// The sum of all directions' Kalman gains that one symbol supports.
constexpr double gain_for_symbol = 1.0;

// Noise alone passes this response once in 8,000 looks. It means a new path, not a slow change.
constexpr double surprising = 9.0;

} // namespace

void power_belief::observe(double excess, double sensitivity)
{
    // The frame alone would move the power by excess/sensitivity², with a variance of
    // 1/sensitivity². One faded frame must not wipe a power out.
    variance /= 1.0 + variance * square(sensitivity);
    mean = std::max(mean + variance * excess, 0.3 * mean);
}

clutter_profile::clutter_profile(const antenna_array& array)
    : d_grid(array, oversampling), d_bins(size()), d_long_run(rvector::Zero(size()))
{
}

double clutter_profile::median() const
{
    return median_of(rvector::NullaryExpr(size(), [&](Index bin) { return d_bins[bin].mean; }));
}

double clutter_profile::total() const
{
    double sum = 0.0;
    for (const power_belief& power : d_bins)
        sum += power.mean;
    return sum;
}

rvector clutter_profile::likely() const
{
    rvector out(size());
    for (Index bin = 0; bin < out.size(); ++bin) {
        const auto [mean, variance] = d_bins[bin];
        out[bin] = mean * (square(mean) / (square(mean) + shrinkage * variance + 1e-300));
    }
    return out;
}

rvector clutter_profile::upper() const
{
    rvector out = likely();
    for (Index bin = 0; bin < out.size(); ++bin)
        out[bin] += exploration * std::sqrt(d_bins[bin].variance);
    return out;
}

void clutter_profile::age(double frames, double path_energy, double noise_variance,
                          double coherence)
{
    const Index bins = size();
    d_energy = likely().sum();
    d_usual =
        d_usual > 0.0 ? std::clamp(d_energy, d_usual / usual_step, d_usual * usual_step) : d_energy;
    d_share = d_energy / (d_energy + path_energy + noise_variance);
    const double births = (births_by_energy * (d_energy + path_energy) / static_cast<double>(bins) +
                           births_by_noise * noise_variance) *
                          (1.0 - coherent_relief * coherence);
    const double pull = sparse_pull + diffuse_pull * d_share;
    const rvector bend = d_grid.bend(d_long_run);
    for (Index bin = 0; bin < bins; ++bin) {
        power_belief& power = d_bins[bin];
        const double long_run = d_long_run[bin], newcomers = births + births_by_long_run * long_run;
        power.variance += d_grid.visible()[bin] * frames *
                          (square(power_change * power.mean) + square(newcomers));
        power.mean += pull * (d_grid.visible()[bin] * long_run - power.mean);
        d_long_run[bin] += long_run_rate * (power.mean - long_run) + long_run_blur * bend[bin];
    }
}

void clutter_profile::remember_path(const wave_vector& wave, double power, double noise_variance)
{
    const double spill = std::min(spill_by_noise * noise_variance, spill_by_path * power) +
                         spill_by_clutter * d_energy;
    d_long_run[d_grid.nearest_bin(wave)] += long_run_rate * std::min(power, spill);
}

rvector clutter_profile::search_weights() const
{
    // The more diffuse the channel, the less there is to gain in directions that were always empty.
    const double bias = (0.3 + 50.0 * d_share) / (d_long_run.mean() + 1e-280);
    return d_grid.visible().array() * (1.0 + bias * d_long_run.array());
}

void clutter_profile::observe(const rvector& assumed, const rvector& responses,
                              const rvector& sensitivities, Index symbols, double noise_variance)
{
    double gains = 0.0; // of all directions' filters together
    for (Index bin = 0; bin < size(); ++bin) {
        power_belief& power = d_bins[bin];
        const double sensitivity = sensitivities[bin];
        if (responses[bin] > surprising * sensitivity) {
            // Every direction in the pilots' sidelobes shares the surprise. Those that were looked
            // at squarely are the likely source.
            const double floor = noise_variance + d_grid.bins_in_beam() * assumed[bin];
            const double implied =
                responses[bin] * square(floor) / (square(sensitivity * floor) + 0.2);
            power.variance += d_grid.visible()[bin] * 0.2 * square(implied);
        }
        gains += 1.0 - 1.0 / (1.0 + power.variance * square(sensitivity));
    }
    // Each direction's filter takes itself for the only cause. Together they must not overshoot.
    const double damping =
        std::min(gain_for_symbol * static_cast<double>(symbols) / (gains + 1e-300), 1.0);
    for (Index bin = 0; bin < size(); ++bin) {
        power_belief& power = d_bins[bin];
        const double sensitivity = sensitivities[bin];
        const double discounted = (power.mean - assumed[bin]) * square(sensitivity);
        power.observe(damping * (responses[bin] - sensitivity - discounted), sensitivity);
    }
}

void clutter_profile::observe_sounding(const rvector& left, double energy, double noise_variance)
{
    const double level = std::max(left.mean() - noise_variance, 0.0);
    d_usual = 0.0;
    // What the noise hides is likely to be a small part of the channel.
    const double hidden = std::min(noise_variance, 0.1 * d_grid.bins_in_beam() * energy /
                                                       static_cast<double>(size()));
    for (Index bin = 0; bin < size(); ++bin) {
        // One look at a fading direction says about as much as the level of all of them.
        const double seen = 0.5 * (std::max(left[bin] - noise_variance, 0.0) + level);
        const double trust = seen / (seen + 4.0 * noise_variance);
        const double most = d_grid.visible()[bin] * (2.0 * left[bin] + noise_variance);
        double power = (1.0 - trust) * d_grid.bins_in_beam() * d_bins[bin].mean + trust * seen;
        power = std::min(std::max(power, 0.3 * (hidden + level)), most);
        d_bins[bin] = {
            power / d_grid.bins_in_beam(),
            square(std::min(power + 0.5 * noise_variance, most) / d_grid.bins_in_beam())};
        d_long_run[bin] = std::clamp(d_long_run[bin], d_bins[bin].mean,
                                     d_bins[bin].mean + 10.0 * (noise_variance + level));
    }
}

void clutter_profile::widen(double energy)
{
    const double share = energy / d_grid.visible().sum();
    for (Index bin = 0; bin < size(); ++bin)
        d_bins[bin].variance += d_grid.visible()[bin] * square(share);
}

void clutter_profile::scale(double factor)
{
    d_long_run *= factor;
    for (power_belief& power : d_bins)
        power = {factor * power.mean, square(factor) * power.variance};
}

} // namespace gr::optipilot
