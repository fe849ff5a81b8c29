// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_fit.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "window_model.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// A gain's prior variance, as a share of all paths' power. It keeps two paths from closing in on
/// each other with huge, opposite gains.
constexpr double gain_prior = 0.25;
/// Prior standard deviations: of the growth, in nepers a frame, and of the speed, in beamwidths a
/// frame. A walker or a car some tens of metres from 64 antennas makes about so much in 1 ms.
constexpr double growth_prior = 0.0015;
constexpr double speed_prior = 0.003;
/// Their limits, in the same units. Beyond them, a path is not steady.
constexpr double most_growth = 0.03, most_speed = 0.03;
/// Growth and speed are fitted once the reports hold this share of the prior's information.
constexpr double least_information = 0.5;

/// A weak path's step is damped to about this, in beamwidths and in radians across the window's
/// standard deviation in time, and no step is longer than the main lobe's parabolic part.
constexpr double cosine_reach = 0.15;
constexpr double doppler_reach = 0.33;
constexpr double longest_cosine_step = 0.25, longest_doppler_step = 0.4;
/// Added to the curvature's diagonal, as a share of it, for the error of its being separable.
constexpr double diagonal_loading = 0.02;

/// |gain|² over its variance, below which a path costs more noise than it explains.
constexpr double least_significance = 4.0;

/// A path's angles change no faster for a wider beam, but a small array tends to have its users
/// nearer. With two angles the speeds are too many to be left loose, so their prior follows only
/// the root of the beamwidth.
wave_vector speed_deviations(const antenna_array& array)
{
    constexpr double usual_beamwidth = 2.0 / 64;
    const wave_vector cells = array.beamwidths();
    return speed_prior *
           (array.axes() == 1 ? cells : wave_vector(cells.min((cells * usual_beamwidth).sqrt())));
}

/// One real unknown. It changes the channel by factor·column·(t − centre)^order·exp(j·doppler·t).
struct unknown {
    enum kind { real_gain, imaginary_gain, doppler, cosine, growth, speed, delay } what;
    Index path, column, order;
    complex factor;
    double weight;     ///< of its prior, or of its damping
    double pull = 0.0; ///< the prior's gradient
    double longest = INFINITY;
    Index axis = 0;
};

std::vector<steady_path> advanced(std::vector<steady_path> paths, double frames)
{
    for (steady_path& path : paths)
        path.advance(frames);
    return paths;
}

/// Time counts from the window's centre here, where gain and Doppler shift are uncorrelated.
class stepper
{
public:
    stepper(const antenna_array& array, angle_spectrum& grid, report_window& window,
            const std::vector<steady_path>& paths)
        : d_array(array), d_grid(grid), d_window(window), d_count(static_cast<Index>(paths.size())),
          d_weights(window.weights()), d_centre(d_weights.dot(window.times()) / d_weights.sum()),
          d_times(window.times().array() - d_centre), d_paths(advanced(paths, d_centre)),
          d_model(array, window, d_paths, d_times), d_lit(rvector::Zero(grid.size()))
    {
        for (Index k = 0; k < window.size(); ++k) {
            const double taper = d_weights[k] / window[k].precision;
            d_lit += d_weights[k] * window[k].lit;
            d_noise_cost += taper * static_cast<double>(window[k].observations.size());
            d_taper += taper * d_weights[k] / d_weights.sum();
        }
    }

    window_step run(std::vector<steady_path>& result, bool align, bool moves)
    {
        cvector residuals = d_window.residuals(d_model.expected(d_paths), align);
        const double cost = d_window.weighted_dot(d_weights, residuals, residuals);
        window_step out{d_centre, 1.0 - cost / (d_window.energy(d_weights) + 1e-300),
                        d_taper * std::max(cost / d_noise_cost, 1.0) / (median_of(d_lit) + 1e-300),
                        std::max(cost - d_noise_cost, 0.0) * double(d_times.size()) /
                            (d_weights.sum() * double(residuals.size())),
                        residuals};
        if (d_count == 0)
            return out;

        correlate(residuals);
        choose_unknowns(std::max(cost / d_noise_cost, 1.0), moves);
        const rvector descent = build_normal_equations();
        d_factor.compute(d_curvature);
        if (d_factor.info() != Eigen::Success || !descent.allFinite()) {
            result.clear();
            return out;
        }

        // The step's length is the best one for the change that it really makes.
        rvector step = limited(d_factor.solve(descent));
        const cvector change = residuals - d_window.residuals(d_model.expected(moved(step)), false);
        double slope = d_window.weighted_dot(d_weights, change, residuals);
        double bend = d_window.weighted_dot(d_weights, change, change) + 1e-300;
        for (Index p = 0; p < step.size(); ++p) {
            slope += d_unknowns[p].pull * step[p];
            bend += (d_unknowns[p].pull != 0.0) * d_unknowns[p].weight * square(step[p]);
        }
        const double length = std::clamp(slope / bend, 0.0, 1.0);
        step *= length;
        out.residuals -= length * change;

        set_variances();
        result = moved(step);
        if (const std::optional<Index> gain = redundant_gain(result)) {
            // The others take over what they can of it: their mean, given that its gain is zero.
            const Index gone = d_unknowns[*gain].path, size = step.size();
            const Eigen::MatrixXd with =
                d_factor.solve(Eigen::MatrixXd::Identity(size, size).middleCols(*gain, 2));
            const Eigen::Vector2d value(result[gone].gain.real(), result[gone].gain.imag());
            result = moved(limited(
                step - with * Eigen::Matrix2d(with.middleRows(*gain, 2)).llt().solve(value)));
            result.erase(result.begin() + gone);
            out.residuals.resize(0);
        }
        result = advanced(std::move(result), -d_centre);
        return out;
    }

private:
    void correlate(const cvector& residuals)
    {
        d_scores = d_model.scores(residuals);
        cmatrix turns(d_times.size(), 2 * d_count);
        for (Index l = 0; l < d_count; ++l)
            turns.col(l) = turns_of(d_paths[l], d_times);
        turns.rightCols(d_count) = d_times.asDiagonal() * turns.leftCols(d_count);
        d_weighted_turns = d_weights.asDiagonal() * turns;
        d_over_time = adjoint_product(turns, d_weighted_turns);

        // The curvature takes the pilots to have lit each direction evenly in time.
        const rvector lit = d_lit / (d_weights.sum() * d_grid.redundancy());
        d_over_array = d_model.gram(d_grid, lit);
    }

    /// \param misfit what the paths leave, in noise variances
    void choose_unknowns(double misfit, bool moves)
    {
        const wave_vector cells = d_array.beamwidths(), speeds = speed_deviations(d_array);
        const Index axes = d_array.axes();
        const double extent = std::sqrt(d_weights.dot(d_times.cwiseAbs2()) / d_weights.sum() + 0.1);
        double total = 1e-300;
        for (const steady_path& path : d_paths)
            total += path.power();
        const double ridge = misfit / (gain_prior * total);
        d_levels.resize(d_count);
        for (Index l = 0; l < d_count; ++l) {
            steady_path& path = d_paths[l];
            const double information = d_over_array(l, l).real() * d_weights.sum() + 1e-300;
            const double level = d_levels[l] = std::max(
                d_weights.cwiseAbs2().dot(d_scores.col(l).cwiseAbs2()) / (d_taper * information),
                1.0);
            const auto weight_of = [&](double deviation) {
                return 0.5 * level / square(deviation);
            };
            const complex j(0.0, 1.0), gain = path.gain;
            const auto slope = [&](Index axis) { return (1 + axis) * d_count + l; };
            d_unknowns.push_back({unknown::real_gain, l, l, 0, 1.0, ridge, -ridge * gain.real()});
            d_unknowns.push_back(
                {unknown::imaginary_gain, l, l, 0, j, ridge, -ridge * gain.imag()});
            d_unknowns.push_back({unknown::doppler, l, l, 1, j * gain,
                                  weight_of(doppler_reach / extent), 0.0,
                                  longest_doppler_step / extent});
            for (Index axis = 0; moves && axis < axes; ++axis)
                d_unknowns.push_back({unknown::cosine, l, slope(axis), 0, gain,
                                      weight_of(cosine_reach * cells[axis]), 0.0,
                                      longest_cosine_step * cells[axis], axis});
            if (d_model.has_delays()) // whose cell is a sample
                d_unknowns.push_back({unknown::delay, l, slope(axes), 0, gain,
                                      weight_of(cosine_reach), 0.0, longest_cosine_step});

            const double on_rate = information * path.power() * square(extent);
            const auto add_rate = [&](unknown::kind what, Index column, double& value,
                                      double deviation, double known, Index axis) {
                const double weight = weight_of(deviation);
                if (known > least_information * weight)
                    d_unknowns.push_back(
                        {what, l, column, 1, gain, weight, -weight * value, INFINITY, axis});
                else
                    value *= 0.9; // fades out, so that the path makes no jump
            };
            add_rate(unknown::growth, l, path.growth, growth_prior, on_rate, 0);
            for (Index axis = 0; axis < axes; ++axis)
                add_rate(unknown::speed, slope(axis), path.speed[axis], speeds[axis],
                         moves * on_rate * loss_in_cell / square(cells[axis]), axis);
        }
    }

    /// Fills the lower half of the curvature, and returns the negative gradient.
    rvector build_normal_equations()
    {
        const auto size = static_cast<Index>(d_unknowns.size());
        d_curvature.resize(size, size);
        rvector descent(size);
        for (Index p = 0; p < size; ++p) {
            const unknown& a = d_unknowns[p];
            const Index turn = a.order * d_count + a.path;
            for (Index q = p; q < size; ++q) {
                const unknown& b = d_unknowns[q];
                d_curvature(q, p) =
                    (std::conj(b.factor) * a.factor * d_over_array(b.column, a.column) *
                     d_over_time(b.order * d_count + b.path, turn))
                        .real();
            }
            d_curvature(p, p) += a.weight + diagonal_loading * d_curvature(p, p);
            descent[p] =
                a.pull +
                (a.factor * d_scores.col(a.column).cwiseProduct(d_weighted_turns.col(turn)).sum())
                    .real();
        }
        return descent;
    }

    rvector limited(rvector step) const
    {
        for (Index p = 0; p < step.size(); ++p)
            step[p] = std::clamp(step[p], -d_unknowns[p].longest, d_unknowns[p].longest);
        return step;
    }

    std::vector<steady_path> moved(const rvector& step) const
    {
        const wave_vector fastest = most_speed * d_array.beamwidths();
        std::vector<steady_path> out = d_paths;
        for (Index p = 0; p < step.size(); ++p) {
            steady_path& path = out[d_unknowns[p].path];
            const Index axis = d_unknowns[p].axis;
            switch (d_unknowns[p].what) {
            case unknown::real_gain:
            case unknown::imaginary_gain:
                path.gain += step[p] * d_unknowns[p].factor;
                break;
            case unknown::doppler:
                path.doppler += step[p];
                break;
            case unknown::cosine:
                path.wave[axis] += step[p];
                break;
            case unknown::growth:
                path.growth = std::clamp(path.growth + step[p], -most_growth, most_growth);
                break;
            case unknown::speed:
                path.speed[axis] =
                    std::clamp(path.speed[axis] + step[p], -fastest[axis], fastest[axis]);
                break;
            case unknown::delay:
                path.delay += step[p];
                break;
            }
        }
        return out;
    }

    void set_variances()
    {
        // The inverse of a triangular factor is triangular, which a solve by panels can use.
        constexpr Index panel = 16;
        const Index size = d_curvature.rows();
        rvector diagonal(size);
        for (Index first = 0; first < size; first += panel) {
            const Index rows = size - first, width = std::min(panel, rows);
            diagonal.segment(first, width) = d_factor.matrixLLT()
                                                 .bottomRightCorner(rows, rows)
                                                 .triangularView<Eigen::Lower>()
                                                 .solve(Eigen::MatrixXd::Identity(rows, width))
                                                 .colwise()
                                                 .squaredNorm();
        }
        wave_vector unfitted = speed_deviations(d_array).square();
        unfitted.tail(3 - d_array.axes()).setZero();
        for (steady_path& path : d_paths)
            path.variance = {0.0, 0.0, wave_vector::Zero(), unfitted};
        for (Index p = 0; p < size; ++p) {
            steady_path& path = d_paths[d_unknowns[p].path];
            const double variance = 0.5 * d_taper * d_levels[d_unknowns[p].path] * diagonal[p];
            switch (d_unknowns[p].what) {
            case unknown::real_gain:
                path.variance.own_share = 1.0 / (d_curvature(p, p) * diagonal[p]);
                [[fallthrough]];
            case unknown::imaginary_gain:
                path.variance.gain += variance;
                break;
            case unknown::doppler:
            case unknown::growth:
                path.variance.rate += path.power() * variance;
                break;
            case unknown::cosine:
                path.variance.wave[d_unknowns[p].axis] = variance;
                break;
            case unknown::speed:
                path.variance.speed[d_unknowns[p].axis] = variance;
                break;
            case unknown::delay:
                break;
            }
        }
    }

    /// The unknown that is the real part of the least significant gain, if that should go.
    std::optional<Index> redundant_gain(const std::vector<steady_path>& paths) const
    {
        std::optional<Index> weakest;
        double lowest = least_significance;
        for (Index p = 0; p < d_curvature.rows(); ++p) {
            if (d_unknowns[p].what != unknown::real_gain)
                continue;
            const Index l = d_unknowns[p].path;
            // The loading of a path and of its twin makes it look better known than it is.
            const double precision = 1.0 / paths[l].variance.gain;
            const double loading =
                2.0 * diagonal_loading * d_curvature(p, p) / (d_taper * d_levels[l]);
            const double significance =
                paths[l].power() * std::max(precision - loading, 0.1 * precision);
            if (significance < lowest) {
                lowest = significance;
                weakest = p;
            }
        }
        return weakest;
    }

    const antenna_array& d_array;
    angle_spectrum& d_grid;
    report_window& d_window;
    const Index d_count;
    const rvector d_weights;
    const double d_centre;
    const rvector d_times;
    std::vector<steady_path> d_paths;
    const window_model d_model;
    rvector d_lit;             // Σ weight·energy in each direction
    double d_noise_cost = 0.0; // the cost that noise alone would have
    double d_taper = 0.0;      // the weights' share of the precisions, on average
    cmatrix d_scores;          // (M·r)ᴴ·[E, E′] for each report
    cmatrix d_weighted_turns, d_over_time, d_over_array;
    rvector d_levels; // what the paths leave in each one's direction, in noise variances
    std::vector<unknown> d_unknowns;
    Eigen::MatrixXd d_curvature;
    Eigen::LLT<Eigen::MatrixXd> d_factor;
};

} // namespace

complex steady_path::gain_at(double time) const
{
    // A gain grows for no longer than it has been seen to.
    constexpr double limit = report_window::span;
    return gain * std::polar(std::exp(growth * std::clamp(time, -limit, limit)), doppler * time);
}

void steady_path::advance(double frames)
{
    gain = gain_at(frames);
    wave += speed * frames;
}

rmatrix cosines_at(const std::vector<steady_path>& paths, Index axes, double time)
{
    return rmatrix::NullaryExpr(static_cast<Index>(paths.size()), axes, [&](Index l, Index axis) {
        return paths[l].wave[axis] + time * paths[l].speed[axis];
    });
}

window_step step_along(const antenna_array& array, angle_spectrum& grid, report_window& window,
                       std::vector<steady_path>& paths, bool align, bool moves)
{
    return stepper(array, grid, window, paths).run(paths, align, moves);
}

} // namespace gr::optipilot
