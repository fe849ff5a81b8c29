// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimation/path_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/checks.h"
#include "workflow.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

// Paths move far less than this in a frame; a weak one would wander off in a wider window.
constexpr double frame_search_beamwidths = 0.25;

Index paths_within(Index symbols, strategy kind)
{
    const Index paths = kind == strategy::robust    ? symbols / 2
                        : kind == strategy::minimal ? 2 * symbols / 3
                                                    : symbols;
    return std::clamp<Index>(paths, 1, path_limit);
}

template <typename Vector>
void append(Vector& values, typename Vector::Scalar value)
{
    values.conservativeResize(values.size() + 1);
    values[values.size() - 1] = value;
}

class periodic_workflow final : public workflow
{
public:
    periodic_workflow(const antenna_array& array, const tracker_settings& settings)
        : d_array(array.clone()), d_settings(settings)
    {
    }

    bool wants_sounding() const override
    {
        return d_settings.kind == strategy::least_squares || d_paths.azimuths.size() == 0 ||
               d_frames_since_sounding >= *d_settings.reacquire_every;
    }

    cmatrix short_pilots() override
    {
        const cmatrix pilots =
            design_pilots(*d_array, d_paths.azimuths, d_settings.kind, 1.0, d_paths.gains);
        return pilots * std::sqrt(static_cast<double>(pilots.cols()));
    }

    void issued(bool sounding) override
    {
        if (sounding)
            d_frames_since_sounding = 0;
    }

    void spend(Index) override { ++d_frames_since_sounding; }

    void assume_noise(double variance) override { d_settings.noise_variance = variance; }

    /// Adds the directions that are new, while the budget has room.
    void hint(const rvector& sines) override
    {
        const Index room = paths_within(d_settings.pilot_budget, d_settings.kind);
        for (const double sine : sines) {
            const Index count = d_paths.azimuths.size();
            const auto is_near = [&](double azimuth) {
                return std::abs(sine_distance(*d_array, sine, std::sin(azimuth))) <
                       d_array->beamwidth();
            };
            if (count == 0 || count >= room ||
                std::any_of(d_paths.azimuths.begin(), d_paths.azimuths.end(), is_near))
                continue;
            append(d_paths.azimuths, std::asin(sine));
            append(d_paths.gains, d_paths.gains[0]);
            append(d_peak_powers, d_peak_powers.maxCoeff());
        }
    }

    estimate learn_from_sounding(const cvector& channel) override
    {
        const bool plain = d_settings.kind == strategy::least_squares;
        if (!plain || !d_settings.noise_variance)
            d_paths = acquire_paths(*d_array, channel, d_settings.noise_variance,
                                    paths_within(d_settings.pilot_budget, d_settings.kind));
        d_noise_variance = d_settings.noise_variance.value_or(d_paths.noise_variance);
        d_peak_powers = d_paths.gains.cwiseAbs2();
        d_sounded = true;
        if (!plain)
            return d_paths;
        d_paths = {};
        const double error = d_noise_variance * static_cast<double>(d_array->antennas());
        return {channel, {}, {}, error, d_noise_variance};
    }

    estimate learn(const cmatrix& pilots, const cvector& observations) override
    {
        if (d_paths.azimuths.size() == 0)
            return estimate_without_paths(pilots, observations);
        const bool fixed_angles = d_settings.kind == strategy::angle_constrained;
        path_prior prior{sines_of(d_paths.azimuths),
                         fixed_angles ? 0.0 : frame_search_beamwidths * d_array->beamwidth()};
        // Pilots designed before the last sounding miss the paths that it found. Plain ML would
        // give those any gain at all; this loose bound leaves the paths in view untouched.
        if (d_noise_variance > 0.0)
            prior.gain_weights =
                (0.25 * d_noise_variance / (d_peak_powers.array() + d_noise_variance)).max(1e-12);
        path_fit fit(*d_array, &pilots, observations, prior);
        if (!fixed_angles)
            fit.search_by_newton();
        d_paths = fit.result(d_noise_variance);
        d_peak_powers = d_peak_powers.cwiseMax(d_paths.gains.cwiseAbs2());
        return d_paths;
    }

    tracker_state state() const override
    {
        return d_sounded ? tracker_state::tracking : tracker_state::acquiring;
    }

    rvector azimuths() const override { return d_paths.azimuths; }

private:
    antenna_array::sptr d_array;
    tracker_settings d_settings;
    estimate d_paths;
    rvector d_peak_powers;
    double d_noise_variance = 0.0;
    Index d_frames_since_sounding = 0;
    bool d_sounded = false;
};

} // namespace

std::unique_ptr<workflow> make_periodic_workflow(const antenna_array& array,
                                                 const tracker_settings& settings)
{
    return std::make_unique<periodic_workflow>(array, settings);
}

} // namespace gr::optipilot
