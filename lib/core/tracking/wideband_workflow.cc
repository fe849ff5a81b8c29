// SPDX-License-Identifier: GPL-3.0-or-later
// The tracker over a band. It needs no soundings: with so many resource elements, pilots that light
// all directions at once find the strong paths in one frame.
#include "core/design/wideband.h"
#include "core/estimation/wideband_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "workflow.h"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <utility>

namespace gr::optipilot
{
namespace
{

using Eigen::Array2d;

constexpr Index most_elements = 4096;
constexpr double search_share = 0.25; // of the energy, for a sector that moves on in each frame
constexpr Index sectors = 16, widest_sector = 16;
// In beamwidths and samples: a new path's doubt, a frame's movement, and too close to tell apart.
constexpr double first_doubt = 0.3, restlessness = 0.04, same_place = 0.15;

struct wideband_path {
    Array2d place, variance; // sine, and delay in samples
    double power = 0.0;
    double evidence = 0.0; // |β|² over its variance, smoothed
};

class wideband_workflow final : public workflow
{
public:
    wideband_workflow(const antenna_array& array, const tracker_settings& settings)
        : d_array(array.clone()), d_band(*settings.ofdm), d_settings(settings), d_grid(array, 2),
          d_cell(array.beamwidth(), 1.0)
    {
        check_wideband(array, d_band, settings.kind);
        check_range("pilot_budget, in resource elements,", settings.pilot_budget, 8, most_elements);
    }

    bool wants_sounding() const override { return false; }
    estimate learn_from_sounding(const cvector&) override { refuse("a band has no soundings"); }

    cmatrix short_pilots() override
    {
        const Index elements = d_settings.pilot_budget;
        const bool due = d_settings.reacquire_every && d_designs % *d_settings.reacquire_every == 0;
        const cmatrix beams = d_lost || due ? dft_beams(d_array->antennas()) : lit_beams();
        const cmatrix pilots =
            spread_over_band(beams, elements, static_cast<unsigned>(d_designs + 1));
        return pilots * std::sqrt(static_cast<double>(elements) / energy_of(pilots));
    }

    void issued(bool) override
    {
        ++d_designs;
        d_hints.resize(0);
    }

    void spend(Index) override { ++d_frames_since_report; }
    void assume_noise(double variance) override { d_settings.noise_variance = variance; }

    void hint(const rvector& sines) override { d_hints = sines; }

    estimate learn(const cmatrix& pilots, const cvector& observations) override
    {
        const auto elements = static_cast<double>(observations.size());
        const double level = observations.squaredNorm() / elements;
        if (!(level > 1e-70) || level > 1e4 * d_level || level < 1e-6 * d_level) {
            d_paths.clear(); // nothing that was learnt holds at such another level
            d_lost = true;
        }
        d_level = level;
        const double floor =
            std::max({d_settings.noise_variance.value_or(0.0), 1e-10 * level, 1e-70});
        const bool moves = d_settings.kind != strategy::angle_constrained;
        wideband_fit fit(*d_array, d_band, pilots, observations,
                         moves ? d_array->beamwidth() : 0.0);
        const auto misfit = [&] {
            const double spare = elements - 1.5 * static_cast<double>(fit.gains().size());
            return std::max(fit.residual().squaredNorm() / std::max(spare, 1.0), floor);
        };
        fit.start(prior(std::max(d_misfit, floor)));
        fit.search_by_newton(4, 0.01);

        // What no path explains is noise to the search, since the pilots scatter it evenly. A
        // false path soon dies, so the bar is lower than for a sounding.
        const double threshold =
            detection_threshold(d_array->antennas() * (d_band.cyclic_prefix() + 1)) - 1.5;
        const Index room = std::min<Index>(observations.size() / 5, path_limit);
        for (Index births = 0; births < (d_lost ? 24 : 4) && fit.gains().size() < room; ++births) {
            const double noise = misfit();
            const wideband_fit::peak peak = fit.strongest_left(d_grid);
            if (!(peak.energy > threshold * noise))
                break;
            const double left = std::max(noise - peak.energy / elements, floor);
            fit.add(peak.place, 0.5 * left / (first_doubt * d_cell).square(), left / peak.power);
            fit.search_by_newton(2, 0.01);
        }
        d_misfit = misfit();
        estimate out = fit.result(d_misfit);
        // Paths that are just too weak for the search to see.
        out.predicted_error += 0.5 * threshold * d_misfit * static_cast<double>(sector_width()) /
                               (search_share * energy_of(pilots) + 1e-300);
        remember(fit);
        out.noise_variance = d_settings.noise_variance.value_or(d_misfit);
        return out;
    }

    tracker_state state() const override
    {
        return !d_found ? tracker_state::acquiring
               : d_lost ? tracker_state::lost
                        : tracker_state::tracking;
    }

    rvector azimuths() const override
    {
        return azimuths_of(
            sines().unaryExpr([&](double sine) { return visible_sine(*d_array, sine); }));
    }

private:
    Index sector_width() const
    {
        return std::clamp<Index>(d_array->antennas() / sectors, 1, widest_sector);
    }

    rvector sines() const
    {
        return rvector::NullaryExpr(static_cast<Index>(d_paths.size()),
                                    [&](Index l) { return d_paths[l].place[0]; });
    }

    double remembered_energy() const
    {
        double energy = 0.0;
        for (const wideband_path& path : d_paths)
            energy += path.power;
        return energy;
    }

    wideband_paths prior(double noise)
    {
        const auto frames =
            static_cast<double>(std::clamp<Index>(std::exchange(d_frames_since_report, 0), 1, 32));
        wideband_paths out;
        for (const wideband_path& path : d_paths)
            out.add(path.place,
                    0.5 * noise / (path.variance + (frames * restlessness * d_cell).square()),
                    noise / path.power);
        return out;
    }

    void remember(const wideband_fit& fit)
    {
        const auto known = static_cast<Index>(d_paths.size());
        // When the known paths have lost most of their energy, their past says nothing.
        const bool changed = fit.gains().head(known).squaredNorm() < 0.3 * remembered_energy();
        d_paths.resize(fit.gains().size());
        if (!d_paths.empty()) {
            const wideband_paths::table variances = d_misfit * fit.place_variances();
            const rvector doubts = d_misfit * fit.gain_variances();
            for (Index l = 0; l < doubts.size(); ++l) {
                wideband_path& path = d_paths[l];
                const double pace = l < known && !changed ? 0.3 : 1.0,
                             power = std::norm(fit.gains()[l]);
                path.place = fit.places().row(l);
                path.variance =
                    variances.row(l).array().transpose().min((first_doubt * d_cell).square());
                path.power += pace * (power + doubts[l] - path.power);
                path.evidence += pace * (std::min(power / doubts[l], 30.0) - path.evidence);
            }
        }
        std::stable_sort(d_paths.begin(), d_paths.end(),
                         [](const auto& a, const auto& b) { return a.power > b.power; });
        std::vector<wideband_path> kept;
        for (const wideband_path& path : d_paths) {
            const auto twin =
                std::find_if(kept.begin(), kept.end(), [&](const wideband_path& other) {
                    return ((other.place - path.place).abs() < same_place * d_cell).all();
                });
            if (twin != kept.end())
                twin->power += path.power;
            else if (path.evidence > 2.0)
                kept.push_back(path);
        }
        d_paths = std::move(kept);
        d_lost = d_paths.empty() || changed;
        d_found |= !d_paths.empty();
    }

    /// The main directions of the paths' variation space, and then the sector to search.
    cmatrix lit_beams() const
    {
        const Index antennas = d_array->antennas(), count = static_cast<Index>(d_paths.size());
        const bool slopes = d_settings.kind != strategy::angle_constrained;
        cmatrix columns = steering_and_slopes(*d_array, sines());
        for (Index l = 0; l < count; ++l) {
            const wideband_path& path = d_paths[l];
            columns.col(l) *= std::sqrt(path.power);
            columns.col(count + l) *=
                slopes *
                std::sqrt(path.power * (path.variance[0] + square(restlessness * d_cell[0])));
        }
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> main(
            adjoint_product(columns, columns));
        // A direction is worth its full share once it stands out of the error that this leaves.
        const double error = 10.0 * d_misfit / static_cast<double>(d_settings.pilot_budget);
        const rvector powers = main.eigenvalues();
        Index lit = 1;
        while (lit < std::min(2 * count, antennas) && powers[2 * count - 1 - lit] > error)
            ++lit;
        const Eigen::ArrayXd chosen = powers.tail(lit),
                             shares = (chosen / (chosen + 4.0 * error)).sqrt();

        const Index width = sector_width();
        rvector sought(width + d_hints.size());
        for (Index b = 0; b < width; ++b)
            sought[b] = d_grid.sine(2 * (d_designs * width + b) % d_grid.size());
        sought.tail(d_hints.size()) = d_hints;

        cmatrix beams(antennas, lit + sought.size());
        beams << product(columns, main.eigenvectors().rightCols(lit)) *
                     ((1.0 - search_share) * shares / (shares.sum() * chosen))
                         .sqrt()
                         .matrix()
                         .asDiagonal(),
            steering_at(*d_array, sought) *
                std::sqrt(search_share / static_cast<double>(sought.size()));
        return beams;
    }

    const antenna_array::sptr d_array;
    const band d_band;
    tracker_settings d_settings;
    angle_spectrum d_grid;
    const Array2d d_cell; // a beamwidth and a sample
    std::vector<wideband_path> d_paths;
    rvector d_hints;
    double d_misfit = 0.0; // noise and clutter, in one observation
    double d_level = 0.0;
    Index d_designs = 0, d_frames_since_report = 0;
    bool d_lost = true, d_found = false;
};

} // namespace

std::unique_ptr<workflow> make_wideband_workflow(const antenna_array& array,
                                                 const tracker_settings& settings)
{
    return std::make_unique<wideband_workflow>(array, settings);
}

} // namespace gr::optipilot
