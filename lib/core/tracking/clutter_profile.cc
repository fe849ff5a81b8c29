// SPDX-License-Identifier: GPL-3.0-or-later
#include "clutter_profile.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Every power is relative to the channel's or to the noise's, so the signal's scale drops out.

// How much a direction's power may change in a frame, as standard deviations: in proportion to
// itself, to an even share of the channel's energy, to the noise, and to its long-run level.
constexpr double fading = 0.4;
constexpr double births_by_energy = 0.0015, births_by_noise = 0.005, births_by_habit = 0.035;

constexpr double habit_rate = 0.03, habit_blur = 0.08;
constexpr double scepticism = 0.4, optimism = 0.35;

// Noise alone passes this response once in 8,000 looks. It means a new path, not a slow change.
constexpr double surprising = 9.0;

constexpr double bins_in_beam = clutter_profile::oversampling;

} // namespace

void power_belief::observe(double excess, double sensitivity)
{
    // The frame alone would move the power by excess/sensitivity², with a variance of
    // 1/sensitivity². One faded frame must not wipe a power out.
    variance /= 1.0 + variance * square(sensitivity);
    mean = std::max(mean + variance * excess, 0.3 * mean);
}

clutter_profile::clutter_profile(const antenna_array& array)
    : d_grid(array, oversampling), d_bins(size()), d_visible(size()), d_habit(rvector::Zero(size()))
{
    for (Index bin = 0; bin < size(); ++bin)
        d_visible[bin] = std::abs(d_grid.sine(bin)) <= 1.0 + 0.25 * array.beamwidth();
    d_neglect = d_visible;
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
        out[bin] = mean * (square(mean) / (square(mean) + scepticism * variance + 1e-300));
    }
    return out;
}

rvector clutter_profile::hoped() const
{
    rvector out = likely();
    for (Index bin = 0; bin < out.size(); ++bin)
        out[bin] += optimism * std::sqrt(d_bins[bin].variance);
    return out;
}

void clutter_profile::age(double frames, double path_energy, double noise_variance)
{
    const Index bins = size();
    d_energy = likely().sum();
    d_share = d_energy / (d_energy + path_energy + noise_variance);
    const double births = births_by_energy * (d_energy + path_energy) / static_cast<double>(bins) +
                          births_by_noise * noise_variance;
    // A diffuse channel is made of fading directions: one that was weak is soon as usual again.
    const double pull = 0.015 + 0.3 * d_share;
    rvector around(bins + 2);
    around << d_habit[bins - 1], d_habit, d_habit[0];
    for (Index bin = 0; bin < bins; ++bin) {
        power_belief& power = d_bins[bin];
        const double habit = d_habit[bin], newcomers = births + births_by_habit * habit;
        power.variance +=
            d_visible[bin] * frames * (square(fading * power.mean) + square(newcomers));
        power.mean += pull * (d_visible[bin] * habit - power.mean);
        d_habit[bin] += habit_rate * (power.mean - habit) +
                        habit_blur * (around[bin] + around[bin + 2] - 2.0 * habit);
    }
}

void clutter_profile::remember_path(double sine, double power, double noise_variance)
{
    // A strong path in a clean channel says little about its surroundings.
    const double spill = std::min(10.0 * noise_variance, 0.02 * power) + 0.3 * d_energy;
    d_habit[d_grid.nearest_bin(sine)] += habit_rate * std::min(power, spill);
}

void clutter_profile::note_probed(const rvector& coverage)
{
    // The more diffuse the channel, the less there is to gain in directions that were always empty.
    const double bias = (0.3 + 50.0 * d_share) / (d_habit.mean() + 1e-280);
    d_neglect = (d_neglect.array() + d_visible.array() * (1.0 + bias * d_habit.array())) *
                (1.0 - 1.2 * coverage.array()).max(0.0);
}

void clutter_profile::observe(const rvector& assumed, const rvector& responses,
                              const rvector& sensitivities, double noise_variance)
{
    for (Index bin = 0; bin < assumed.size(); ++bin) {
        power_belief& power = d_bins[bin];
        const double sensitivity = std::max(sensitivities[bin], 0.0);
        if (responses[bin] > surprising * sensitivity) {
            // Every direction in the pilots' sidelobes shares the surprise. Those that were looked
            // at squarely are the likely source.
            const double floor = noise_variance + bins_in_beam * assumed[bin];
            const double implied =
                responses[bin] * square(floor) / (square(sensitivity * floor) + 0.2);
            power.variance += d_visible[bin] * 0.2 * square(implied);
        }
        const double discounted = (power.mean - assumed[bin]) * square(sensitivity);
        power.observe(responses[bin] - sensitivity - discounted, sensitivity);
    }
}

void clutter_profile::observe_sounding(const rvector& left, double energy, double noise_variance)
{
    const double level = std::max(left.mean() - noise_variance, 0.0);
    // What the noise hides is likely to be a small part of the channel.
    const double hidden =
        std::min(noise_variance, 0.1 * bins_in_beam * energy / static_cast<double>(size()));
    for (Index bin = 0; bin < size(); ++bin) {
        // One look at a fading direction says about as much as the level of all of them.
        const double seen = 0.5 * (std::max(left[bin] - noise_variance, 0.0) + level);
        const double trust = seen / (seen + 4.0 * noise_variance);
        const double most = d_visible[bin] * (2.0 * left[bin] + noise_variance);
        double power = (1.0 - trust) * bins_in_beam * d_bins[bin].mean + trust * seen;
        power = std::min(std::max(power, 0.3 * (hidden + level)), most);
        d_bins[bin] = {power / bins_in_beam,
                       square(std::min(power + 0.5 * noise_variance, most) / bins_in_beam)};
        d_habit[bin] = std::clamp(d_habit[bin], d_bins[bin].mean,
                                  d_bins[bin].mean + 10.0 * (noise_variance + level));
    }
}

void clutter_profile::doubt(double energy)
{
    const double share = energy / d_visible.sum();
    for (Index bin = 0; bin < size(); ++bin)
        d_bins[bin].variance += d_visible[bin] * square(share);
}

} // namespace gr::optipilot
