// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/estimation.h>

#include "core/design/wideband.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "path_fit.h"

#include <Eigen/Cholesky>

#include <limits>

namespace gr::optipilot
{
namespace
{

estimate least_squares(const cmatrix& pilots, const cvector& observations,
                       std::optional<double> noise_variance)
{
    const Index antennas = pilots.rows(), spare = pilots.cols() - antennas;
    const cmatrix rows = pilots.adjoint();
    const Eigen::LLT<cmatrix> factor(adjoint_product(rows, rows));
    const double trace =
        factor.matrixL().solve(cmatrix::Identity(antennas, antennas)).squaredNorm();
    if (spare < 0 || factor.info() != Eigen::Success || !(trace * pilots.squaredNorm() < 1e14))
        refuse("pilots has ", pilots.cols(), " symbols and rank below ", antennas,
               "; the least-squares method needs the least-squares strategy's pilots");

    estimate out;
    out.channel = factor.solve(product(pilots, observations));
    const double misfit = (observations - product(rows, out.channel)).squaredNorm();
    out.noise_variance = noise_variance.value_or(
        spare > 0 ? misfit / static_cast<double>(spare) : std::numeric_limits<double>::quiet_NaN());
    out.predicted_error = out.noise_variance * trace;
    return out;
}

} // namespace

method parse_method(const std::string& name)
{
    return static_cast<method>(
        check_choice("method", name, {"least-squares", "gains-only", "grid", "newton"}));
}

estimate estimate_channel(const antenna_array& array, const cmatrix& pilots,
                          const cvector& observations, const rvector& azimuths,
                          const estimator_settings& settings, const rvector& delays)
{
    check_pilots(array.antennas(), pilots);
    check_observations(observations, pilots.cols());
    check_noise_variance(settings.noise_variance);
    check_search_width(settings.search_beamwidths);
    if (settings.ofdm)
        return estimate_wideband(array, pilots, observations, azimuths, delays, settings);
    if (delays.size() > 0)
        refuse("delays is given without a band; one carrier has no delays");
    if (settings.kind == method::least_squares)
        return least_squares(pilots, observations, settings.noise_variance);

    check_paths(azimuths);
    const double window =
        settings.kind == method::gains_only ? 0.0 : settings.search_beamwidths * array.beamwidth();
    path_fit fit(array, &pilots, observations, {sines_of(azimuths), window});
    if (settings.kind == method::newton)
        fit.search_by_newton();
    if (settings.kind == method::grid)
        fit.search_by_grid();
    return fit.result(settings.noise_variance);
}

} // namespace gr::optipilot
