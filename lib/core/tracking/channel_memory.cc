// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_memory.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Angles are in beamwidths and times in frames. How far a path changes in a frame, as standard
// deviations; its jitter is learnt, from the first value down to the least.
constexpr double fading = 0.25;
constexpr double first_jitter = 0.02, least_jitter = 0.0015, jitter_rate = 0.1;
constexpr double first_speed = 0.02, acceleration = 0.0004;

// The life of a path. Powers are in noise variances.
constexpr double birth_power = 4.0, death_power = 1.0;
constexpr double birth_distance = 0.45, merge_distance = 0.35;
constexpr double birth_spread = 0.2, death_spread = 0.5;

constexpr double bins_in_beam = clutter_profile::oversampling;

} // namespace

channel_memory::channel_memory(const antenna_array& array, Index most_paths)
    : d_array(array.clone()), d_clutter(array)
{
    set_most_paths(most_paths);
}

rvector channel_memory::sines() const
{
    return rvector::NullaryExpr(d_paths.size(), [&](Index l) { return d_paths[l].sine; });
}

double channel_memory::path_energy() const
{
    double total = 0.0;
    for (const tracked_path& path : d_paths)
        total += path.power.mean;
    return total;
}

void channel_memory::age(Index frames, double noise_variance)
{
    const double time = static_cast<double>(frames);
    for (tracked_path& path : d_paths) {
        path.sine = visible_sine(*d_array, path.sine + time * path.velocity);
        path.sine_variance +=
            time * (2.0 * path.covariance + time * path.velocity_variance + path.restlessness);
        path.covariance += time * path.velocity_variance;
        path.velocity_variance += time * square(acceleration * d_array->beamwidth());
        path.power.variance += time * square(fading * path.power.mean);
        d_clutter.remember_path(path.sine, path.power.mean, noise_variance);
    }
    d_clutter.age(time, path_energy(), noise_variance);
}

void channel_memory::observe_path(Index index, double sine, double variance, complex gain,
                                  double excess, double sensitivity)
{
    tracked_path& path = d_paths[index];
    variance = std::min(variance, path.sine_variance);
    const double move = sine - path.sine, learnt = path.sine_variance - variance;
    const double coupling = path.covariance / path.sine_variance;
    path.velocity += coupling * move;
    path.velocity_variance -= square(coupling) * learnt;
    path.covariance = coupling * variance;
    // A move has the variance that the frame removed, if the restlessness is right.
    path.restlessness =
        std::clamp(path.restlessness + jitter_rate * (square(move) - learnt),
                   square(least_jitter * d_array->beamwidth()), square(0.2 * d_array->beamwidth()));
    path.sine = sine;
    path.sine_variance = variance;
    path.gain = gain;
    path.power.observe(excess, sensitivity);
}

void channel_memory::observe_sounding(const cvector& channel, const estimate& found,
                                      double noise_variance)
{
    const rvector left = d_clutter.grid().power(channel - found.channel);
    d_clutter.observe_sounding(left, found.channel.squaredNorm(), noise_variance);
    const double floor = std::max(left.mean(), noise_variance);

    std::vector<tracked_path> fresh;
    for (Index l = 0; l < found.gains.size(); ++l) {
        const double power = std::norm(found.gains[l]);
        // The CRB of one path is 0.39 beamwidths at an SNR of 1. Neighbours and clutter add to it.
        const double off = 0.5 * std::sqrt(floor / power);
        tracked_path path =
            new_path(std::sin(found.azimuths[l]), std::min(off, 0.3), {power, square(power)});
        path.gain = found.gains[l];
        if (tracked_path* known = path_near(path.sine, merge_distance)) {
            path.velocity = known->velocity;
            d_paths.erase(d_paths.begin() + (known - d_paths.data()));
        }
        fresh.push_back(path);
    }
    for (tracked_path& path : d_paths) {
        const double seen = left[d_clutter.grid().nearest_bin(path.sine)];
        const double power = std::min(path.power.mean, 2.0 * seen + noise_variance);
        path.power = {power, square(power)};
    }
    d_paths.insert(d_paths.end(), fresh.begin(), fresh.end());
    merge_and_drop(noise_variance);
}

tracked_path* channel_memory::path_near(double sine, double beamwidths, const tracked_path* except)
{
    tracked_path* closest = nullptr;
    double reach = beamwidths * d_array->beamwidth();
    for (tracked_path& path : d_paths) {
        const double distance = std::abs(sine_distance(*d_array, path.sine, sine));
        if (distance < reach && &path != except) {
            reach = distance;
            closest = &path;
        }
    }
    return closest;
}

tracked_path channel_memory::new_path(double sine, double beamwidths_off, power_belief power) const
{
    tracked_path path;
    path.sine = visible_sine(*d_array, sine);
    path.sine_variance = square(beamwidths_off * d_array->beamwidth());
    path.velocity_variance = square(first_speed * d_array->beamwidth());
    path.restlessness = square(first_jitter * d_array->beamwidth());
    path.power = power;
    return path;
}

void channel_memory::merge_and_drop(double noise_variance)
{
    std::sort(d_paths.begin(), d_paths.end(),
              [](const auto& a, const auto& b) { return a.power.mean > b.power.mean; });
    for (std::size_t l = d_paths.size(); l-- > 0;) {
        const tracked_path& path = d_paths[l];
        power_belief* heir = nullptr;
        if (tracked_path* other = path_near(path.sine, merge_distance, &path)) {
            const double share = path.power.mean / (path.power.mean + other->power.mean);
            const double gap = sine_distance(*d_array, path.sine, other->sine);
            other->sine += share * gap;
            other->sine_variance += share * (1.0 - share) * square(gap);
            heir = &other->power;
        } else if (path.power.mean < death_power * noise_variance || l >= d_most_paths ||
                   path.sine_variance > square(death_spread * d_array->beamwidth())) {
            heir = &d_clutter[d_clutter.grid().nearest_bin(path.sine)];
        }
        if (heir) {
            heir->mean += path.power.mean;
            heir->variance += path.power.variance;
            d_paths.erase(d_paths.begin() + static_cast<Index>(l));
        }
    }
}

/// The strongest clutter becomes a path. Beside an existing one, that is a split.
void channel_memory::start_path(double noise_variance)
{
    double best = birth_power * noise_variance / bins_in_beam;
    if (d_paths.size() >= d_most_paths)
        best = std::max(best, 2.0 * d_paths.back().power.mean);
    Index chosen = -1;
    for (Index bin = 0; bin < d_clutter.size(); ++bin) {
        if (d_clutter[bin].mean > best && !path_near(d_clutter.grid().sine(bin), birth_distance)) {
            best = d_clutter[bin].mean;
            chosen = bin;
        }
    }
    if (chosen < 0)
        return;
    power_belief power;
    double moment = 0.0;
    for (Index side = -1; side <= 1; ++side) {
        power_belief& bin = d_clutter[(chosen + side + d_clutter.size()) % d_clutter.size()];
        const double share = side == 0 ? 0.9 : 0.1;
        power.mean += share * bin.mean;
        power.variance += share * bin.variance;
        moment += share * bin.mean * static_cast<double>(side);
        bin.mean *= 1.0 - share;
        bin.variance *= 1.0 - share;
    }
    const double offset = moment / power.mean * d_array->beamwidth() / bins_in_beam;
    d_paths.push_back(new_path(d_clutter.grid().sine(chosen) + offset, birth_spread, power));
}

void channel_memory::revise(double noise_variance)
{
    merge_and_drop(noise_variance);
    start_path(noise_variance);
}

void channel_memory::suggest(double sine, double noise_variance)
{
    const double power = std::max(0.05 * energy(), birth_power * noise_variance);
    if (d_paths.size() < 2 * d_most_paths && !path_near(sine, birth_distance))
        d_paths.push_back(new_path(sine, birth_spread, {power, square(10.0 * power)}));
}

} // namespace gr::optipilot
