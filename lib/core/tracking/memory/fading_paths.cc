// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_paths.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Places are in cells, which are beamwidths or samples, and times in frames.

/// How far a place moves in a frame beside its velocity, as a standard deviation. It is learnt, at
/// this rate a report, from the first value to between the least and the most.
constexpr double first_jitter = 0.02, least_jitter = 0.0008, most_jitter = 0.2, jitter_rate = 0.1;
/// Standard deviations of the velocity: at birth, and of its change in a frame, which is more for a
/// path that jitters, by this share of the jitter.
constexpr double first_speed = 0.02, acceleration = 0.0002, acceleration_by_jitter = 0.05;

/// How much the power without a memory may change in a frame, as a share of itself, and after a
/// jump, as a share of that.
constexpr double white_change = 0.3, white_jump = 0.22;
/// A squared error of this many times the expected one is a jump. Chance gives one in 100,000.
constexpr double jump_loss = 12.0;
/// For the choice of model: 50 reports tell them apart, and a lagging one soon restarts.
constexpr double forgetting_factor = 0.98, restart_loss = 12.0;
/// The loss by which having no memory leads for a path that was born from clutter.
constexpr double clutter_handicap = -2.0;
/// The standard deviation of the Doppler shift at birth, in radians a frame.
constexpr double first_doppler = 0.1;
/// Two reports in a row show any Doppler shift, where a filter pulls in only one within this many
/// radians a frame. They are averaged at this rate, and believed above this share of the power.
constexpr double pull_in_range = 0.25, lag_rate = 0.3, least_lag_share = 0.7;

/// Clutter becomes a path above so many noise variances and so many times its median, this far from
/// any other path, and with a place as uncertain as this.
constexpr double birth_power = 4.0, birth_contrast = 4.0, birth_distance = 0.45, birth_spread = 0.2;
/// Paths merge within the first distance. If the weaker has a memory, or over a band, they must be
/// within the second, and within so many radians a frame in Doppler.
constexpr double merge_distance = 0.35, close_merge_distance = 0.15, merge_doppler = 0.01;
/// A path dies when its place is as uncertain as this, or its significance, smoothed at this rate
/// and from at most so much a report, says that it is half noise.
constexpr double death_spread = 0.5, significance_rate = 0.2, most_significance = 30.0;
constexpr double death_significance = 2.0;
/// On one carrier. A report's cost grows as the square of this.
constexpr Index most_paths = 32;

double doppler_between(const fading_path& path, double doppler)
{
    return std::abs(std::remainder(path.doppler() - doppler, 2.0 * pi));
}

bool is_fading(const fading_path& path, double noise_variance)
{
    return !path.has_memory() && path.reports > 4.0 && path.power() > 0.5 * noise_variance;
}

} // namespace

place_filter::place_filter(double start, double cells_off, double resolution)
    : value(start), variance(square(cells_off * resolution)),
      velocity_variance(square(first_speed * resolution)),
      process_noise(square(first_jitter * resolution)), cell(resolution)
{
}

void place_filter::advance(double frames)
{
    value += frames * velocity;
    variance +=
        frames * (2.0 * covariance + frames * velocity_variance) + std::abs(frames) * process_noise;
    covariance += frames * velocity_variance;
    velocity_variance += std::abs(frames) * (square(acceleration * cell) +
                                             square(acceleration_by_jitter) * process_noise);
}

place_filter place_filter::after(double frames) const
{
    place_filter later = *this;
    later.advance(frames);
    return later;
}

void place_filter::observe(double posterior, double posterior_variance)
{
    posterior_variance = std::min(posterior_variance, variance);
    const double move = posterior - value, learnt = variance - posterior_variance;
    const double coupling = covariance / variance;
    velocity += coupling * move;
    velocity_variance -= square(coupling) * learnt;
    covariance = coupling * posterior_variance;
    // A move has the variance that the frame removed, if the process noise is right.
    process_noise = std::clamp(process_noise + jitter_rate * (square(move) - learnt),
                               square(least_jitter * cell), square(most_jitter * cell));
    value = posterior;
    variance = posterior_variance;
}

double fading_path::coherence() const
{
    return (1.0 - choice.weights()[memoryless]) * std::max(1.0 - white.mean / power(), 0.0);
}

gain_moments fading_path::predict(const time_step& step) const
{
    gain_moments out = filter.predict(step, choice);
    out.variance += white.mean;
    return out;
}

void fading_path::observe(const time_step& step, double gap, gain_evidence seen,
                          double posterior_variance)
{
    const gain_moments prior = filter.predict(step, choice);
    const double miss = std::norm(seen.value - prior.mean);
    const double sensitivity =
        seen.precision / (1.0 + seen.precision * (prior.variance + white.mean));
    const bool jumped = miss * sensitivity > jump_loss && gap >= 0.0;
    if (jumped) {
        filter.shift({0.0, miss});
        white.variance += square(white_jump * miss);
    }
    hypothesis_values losses =
        filter.observe(step, seen, {prior.mean, prior.variance + jumped * miss}, white.mean);
    filter.restart(choice.add(losses, forgetting_factor, restart_loss), choice.best());
    white.observe(sensitivity * (miss * sensitivity - 1.0), sensitivity);
    white.mean = std::clamp(white.mean, 1e-9 * power(), 2.0 * power());
    if (gap < 0.0)
        return;

    const gain_moments now = filter.predict(step, choice);
    const double known = std::norm(now.mean) + white.mean + now.variance;
    significance += significance_rate *
                    (std::min(known / posterior_variance, most_significance) - significance);
    last_significance = std::norm(seen.value) * seen.precision;
    if (gap == 1.0 && seen.precision * power() > 2.0) {
        lag_product += lag_rate * (seen.value * std::conj(last) - lag_product);
        const double expected = (1.0 - std::pow(1.0 - lag_rate, reports)) * power();
        if (coherence() < 0.8 && std::abs(lag_product) > least_lag_share * expected)
            filter.retune(seen.value, std::arg(lag_product), pull_in_range);
    }
    last = seen.precision * power() > 0.5 ? seen.value : 0.0;
    ++reports;
}

fading_paths::fading_paths(const antenna_array& array, const band* ofdm)
    : d_array(array), d_axes(array.axes()), d_cells(cells_of(array, ofdm))
{
}

double fading_paths::energy() const
{
    double total = 0.0;
    for (const fading_path& path : d_paths)
        total += path.power();
    return total;
}

void fading_paths::advance(const time_step& step)
{
    const double frames = std::min(step.frames, longest_drift);
    for (fading_path& path : d_paths) {
        for (Index axis = 0; axis < d_cells.size(); ++axis)
            path.place(axis, d_axes).advance(frames);
        const wave_vector wave = confined(d_array, path.wave());
        for (Index axis = 0; axis < d_axes; ++axis)
            path.cosines[axis].value = wave[axis];
        path.filter.advance(step, path.power());
        path.white.variance += frames * square(white_change * path.white.mean);
    }
}

void fading_paths::add(const rvector& place, double cells_off, power_belief power,
                       std::optional<gain_moments> gain)
{
    // The common phase is counted from the first path, which so has no Doppler shift.
    const double spread = gain && !d_paths.empty() ? first_doppler : 0.0;
    fading_path path{{},
                     {},
                     gain_filter(gain.value_or(gain_moments{0.0, power.mean}), 0.0, square(spread)),
                     model_choice(gain ? 0.0 : clutter_handicap),
                     power,
                     2.0 * death_significance,
                     gain ? gain->mean : 0.0};
    path.reports = gain.has_value();
    path.last_significance = path.significance;
    for (Index axis = 0; axis < d_cells.size(); ++axis)
        path.place(axis, d_axes) = {place[axis], cells_off, d_cells[axis]};
    d_paths.push_back(path);
}

void fading_paths::replace(const estimate& found, const rvector& left, clutter_profile& clutter,
                           double noise_variance)
{
    const double floor = std::max(left.mean(), noise_variance);
    fading_paths fresh(d_array, nullptr);
    for (Index l = 0; l < found.gains.size(); ++l) {
        const double power = std::norm(found.gains[l]);
        // Neighbours and clutter add to the CRB of one path.
        fresh.add(found.cosines.row(l), std::min(0.5 * std::sqrt(floor / power), 0.3),
                  {power, square(power)}, gain_moments{found.gains[l], floor});
        if (const fading_path* known = nearest(fresh.d_paths.back().wave(), merge_distance)) {
            for (Index axis = 0; axis < d_axes; ++axis)
                fresh.d_paths.back().cosines[axis].velocity = known->cosines[axis].velocity;
            d_paths.erase(d_paths.begin() + (known - d_paths.data()));
        }
    }
    for (fading_path& path : d_paths) {
        const double seen = left[clutter.grid().nearest_bin(path.wave())];
        const double power = std::min(path.power(), 2.0 * seen + noise_variance);
        path.filter = gain_filter({0.0, power}, path.doppler());
        path.choice = model_choice(clutter_handicap);
        path.white = {power, square(power)};
        path.significance = std::min(path.significance, 1.0 + power / noise_variance);
    }
    d_paths.insert(d_paths.end(), fresh.d_paths.begin(), fresh.d_paths.end());
}

fading_path* fading_paths::nearest(const wave_vector& wave, double beamwidths)
{
    fading_path* closest = nullptr;
    double reach = beamwidths;
    for (fading_path& path : d_paths) {
        if (const double distance = optipilot::cells_between(d_array, path.wave(), wave);
            distance < reach) {
            reach = distance;
            closest = &path;
        }
    }
    return closest;
}

void fading_paths::promote(clutter_profile& clutter, double noise_variance, Index most_fading)
{
    const angle_spectrum& grid = clutter.grid();
    double best = birth_power * noise_variance / grid.bins_in_beam();
    Index fading = 0;
    for (const fading_path& path : d_paths)
        if ((!path.has_memory() && ++fading == most_fading) ||
            (&path == &d_paths.back() && size() >= most_paths))
            best = std::max(best, 2.0 * path.power());
    Index chosen = -1;
    for (Index bin = 0; bin < clutter.size(); ++bin) {
        if (clutter[bin].mean > best && grid.visible()[bin] > 0.0 &&
            !nearest(grid.at(bin), birth_distance)) {
            best = clutter[bin].mean;
            chosen = bin;
        }
    }
    if (chosen < 0 || best < birth_contrast * clutter.median())
        return;
    power_belief power;
    wave_vector moment = wave_vector::Zero();
    grid.for_each_near(chosen, 1, [&](Index near) {
        power_belief& bin = clutter[near];
        const double share = near == chosen ? 0.9 : 0.1;
        power.mean += share * bin.mean;
        power.variance += share * bin.variance;
        moment += share * bin.mean * offset_between(d_array, grid.at(near), grid.at(chosen));
        bin.mean *= 1.0 - share;
        bin.variance *= 1.0 - share;
    });
    const wave_vector offset = (moment / power.mean).max(-grid.pitch()).min(grid.pitch());
    add((grid.at(chosen) + offset).head(d_axes), birth_spread, power);
}

void fading_paths::suggest(const wave_vector& wave, double power)
{
    if (size() < path_limit && !nearest(wave, birth_distance))
        add(wave.head(d_axes), birth_spread, {power, square(10.0 * power)});
}

double fading_paths::cells_between(const fading_path& a, const fading_path& b) const
{
    return std::max(optipilot::cells_between(d_array, a.wave(), b.wave()),
                    std::abs(a.delay.value - b.delay.value));
}

bool fading_paths::is_placed(const fading_path& path) const
{
    return std::all_of(path.cosines.begin(), path.cosines.end(), [](const place_filter& cosine) {
        return cosine.variance < square(death_spread * cosine.cell);
    });
}

bool fading_paths::merge_into_stronger(std::size_t index)
{
    const fading_path& path = d_paths[index];
    const bool coherent = path.has_memory();
    const double doppler = path.doppler();
    fading_path* heir = nullptr;
    double reach = coherent || d_cells.size() > d_axes ? close_merge_distance : merge_distance;
    for (std::size_t k = 0; k < index; ++k) {
        fading_path& other = d_paths[k];
        if (const double apart = cells_between(path, other);
            apart < reach && (!coherent || doppler_between(other, doppler) < merge_doppler)) {
            reach = apart;
            heir = &other;
        }
    }
    if (!heir)
        return false;
    const double share = path.power() / (path.power() + heir->power());
    const wave_vector gap = offset_between(d_array, path.wave(), heir->wave());
    const gain_moments gain = path.filter.predict(time_step(0.0), path.choice);
    heir->filter.shift({sign_between(d_array, path.wave(), heir->wave()) * gain.mean,
                        gain.variance + square(reach) * std::norm(gain.mean)});
    for (Index axis = 0; axis < d_axes; ++axis) {
        heir->cosines[axis].value += share * gap[axis];
        heir->cosines[axis].variance += share * (1.0 - share) * square(gap[axis]);
    }
    heir->white.mean += path.white.mean;
    heir->white.variance += path.white.variance;
    return true;
}

void fading_paths::prune(clutter_profile* clutter, double noise_variance, Index most_fading)
{
    std::stable_sort(d_paths.begin(), d_paths.end(),
                     [](const auto& a, const auto& b) { return a.power() > b.power(); });
    const auto fades = [&](const fading_path& path) { return is_fading(path, noise_variance); };
    Index fading = std::count_if(d_paths.begin(), d_paths.end(), fades);
    for (std::size_t l = d_paths.size(); l-- > 0;) {
        const fading_path& path = d_paths[l];
        const bool crowded_out =
            (fades(path) && fading-- > most_fading) || (clutter && Index(l) >= most_paths);
        if (!merge_into_stronger(l)) {
            if (!crowded_out && path.significance > death_significance && is_placed(path))
                continue;
            if (clutter) {
                power_belief& bin = (*clutter)[clutter->grid().nearest_bin(path.wave())];
                bin.mean += path.white.mean;
                bin.variance += path.white.variance;
            }
        }
        d_paths.erase(d_paths.begin() + static_cast<Index>(l));
    }
}

} // namespace gr::optipilot
