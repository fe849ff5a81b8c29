// SPDX-License-Identifier: GPL-3.0-or-later
#include "belief.h"

#include "core/estimation/least_squares.h"
#include "core/estimation/path_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>
#include <deque>

namespace gr::optipilot
{
namespace
{

/// Paths move far less than this in a frame; a weak one would wander off in a wider window.
constexpr double search_beamwidths = 0.25;
/// Earlier estimates that are kept, to show how fast one ages.
constexpr std::size_t history_length = 64;

Index paths_within(Index symbols, strategy kind, const antenna_array& array)
{
    const Index gains = array.polarizations();
    const Index paths = kind == strategy::angle_constrained ? symbols / gains
                        : kind == strategy::minimal ? 2 * symbols / (2 * gains + angles_in(array))
                        : kind == strategy::least_squares ? symbols
                                                          : symbols / variations_of_path(array);
    return std::clamp<Index>(paths, 1, path_limit);
}

class snapshot_belief final : public belief
{
public:
    snapshot_belief(const antenna_array& array, const tracker_settings& settings) : d_array(array)
    {
        configure(settings);
    }

    void configure(const tracker_settings& settings) override
    {
        d_kind = settings.kind;
        d_room = paths_within(settings.pilot_budget, settings.kind, d_array);
    }

    estimate absorb(const report& seen) override
    {
        // Short pilots may span a small array. Those that are designed light it unevenly.
        std::optional<sounding> whole;
        if (d_paths.azimuths.size() == 0 || is_sounding(seen.pilots))
            whole = solve_sounding(seen.pilots, seen.observations);
        if (!whole && d_paths.azimuths.size() == 0)
            return estimate_without_paths(seen.pilots, seen.observations);
        const estimate out = whole ? acquire(*whole, seen.noise_variance) : follow(seen);
        if (d_history.empty() || seen.frame >= d_history.back().first) {
            d_history.emplace_back(seen.frame, out);
            if (d_history.size() > history_length)
                d_history.pop_front();
        }
        return out;
    }

    /// Adds the directions that are new, while the budget has room.
    void hint(const rmatrix& cosines) override
    {
        const Index axes = d_array.axes();
        for (Index k = 0; k < cosines.rows(); ++k) {
            const Index count = d_paths.azimuths.size();
            bool is_known = false;
            for (Index l = 0; l < count; ++l)
                is_known |= cells_between(d_array, direction_at(cosines, k, axes),
                                          direction_at(d_paths.cosines, l, axes)) < 1.0;
            if (count == 0 || count >= d_room || is_known)
                continue;
            append_paths(d_paths, paths_to_estimate(
                                      d_array, nullptr, cosines.row(k),
                                      by_polarization(d_paths.gains, count).row(0).transpose()));
            append(d_peak_powers, d_peak_powers.maxCoeff());
        }
    }

    /// The newest estimate, which will be as far off as one of that age is now.
    estimate predict(double ahead) const override
    {
        auto [frame, out] = d_history.back();
        auto earlier = d_history.begin();
        while (static_cast<double>(frame - earlier->first) > ahead)
            ++earlier;
        if (earlier != d_history.begin() && static_cast<double>(frame - earlier->first) < ahead)
            --earlier;
        const cvector& old = earlier->second.channel;
        const double caught = std::norm(old.dot(out.channel)) / (old.squaredNorm() + 1e-300);
        // The two estimates' difference holds the errors of both.
        const double aged = out.channel.squaredNorm() - caught - out.predicted_error;
        out.predicted_error = std::max(out.predicted_error, aged);
        return out;
    }

    forecast outlook(double horizon) const override
    {
        const estimate now = predict(0.0);
        const double late = predict(2.0 * horizon).predicted_error;
        return {now.channel,
                cvector::Ones(1),
                cvector::Zero(1),
                rvector::Zero(1),
                horizon,
                Eigen::Vector4d(now.predicted_error, predict(horizon).predicted_error, late,
                                std::max(late, now.channel.squaredNorm()))};
    }

    error_map errors(double) const override { return {d_paths.cosines, d_paths.gains}; }

    bool can_predict() const override { return !d_history.empty(); }
    tracker_state state() const override
    {
        return d_history.empty() ? tracker_state::acquiring : tracker_state::tracking;
    }
    std::optional<lock_alarm> alarm() const override { return std::nullopt; }
    rmatrix cosines() const override { return d_paths.cosines; }

    void exchange(archive& all) override
    {
        all(d_paths, d_peak_powers, d_noise_variance, d_history);
    }

private:
    /// Whether they are longer than any short pilots for the known paths, or light all evenly.
    bool is_sounding(const cmatrix& pilots) const
    {
        return pilots.cols() > variations_of_path(d_array) * d_room || sounds_evenly(pilots);
    }

    estimate acquire(const sounding& whole, std::optional<double> noise_variance)
    {
        const bool plain = d_kind == strategy::least_squares;
        if (noise_variance)
            *noise_variance *= whole.noise_gain;
        if (!plain || !noise_variance)
            d_paths = acquire_paths(d_array, whole.channel, noise_variance, d_room);
        const double noise = noise_variance.value_or(d_paths.noise_variance);
        d_paths.noise_variance = d_noise_variance = noise / whole.noise_gain;
        d_peak_powers = path_powers(d_paths.gains, d_paths.azimuths.size());
        if (!plain)
            return d_paths;
        d_paths = {};
        return {whole.channel, {}, {}, noise * double(d_array.antennas()), d_noise_variance};
    }

    estimate follow(const report& seen)
    {
        const bool fixed_angles = d_kind == strategy::angle_constrained;
        path_prior prior{d_paths.cosines, fixed_angles ? 0.0 : search_beamwidths};
        if (d_array.axes() == 3) // the pilots light only what a true direction can vary
            prior = exact_prior(cosines_of(d_array, d_paths.azimuths, d_paths.elevations),
                                prior.window);
        // Pilots designed before the last sounding miss the paths that it found. Plain ML would
        // give those any gain at all; this loose bound leaves the paths in view untouched.
        if (d_noise_variance > 0.0)
            prior.gain_weights =
                (0.25 * d_noise_variance / (d_peak_powers.array() + d_noise_variance)).max(1e-12);
        path_fit fit({d_array, &seen.pilots, seen.observations}, prior);
        fit.search_by_newton();
        d_paths = fit.result(d_noise_variance);
        d_peak_powers = d_peak_powers.cwiseMax(path_powers(d_paths.gains, d_paths.azimuths.size()));
        return d_paths;
    }

    const antenna_array& d_array;
    strategy d_kind = strategy::robust;
    Index d_room = 0; // for paths
    estimate d_paths;
    rvector d_peak_powers;
    double d_noise_variance = 0.0;
    std::deque<std::pair<Index, estimate>> d_history; // by frame
};

} // namespace

std::unique_ptr<belief> make_snapshot_belief(const antenna_array& array,
                                             const tracker_settings& settings)
{
    return std::make_unique<snapshot_belief>(array, settings);
}

} // namespace gr::optipilot
