// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/estimation.h>

#include "acquisition.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"
#include "least_squares.h"
#include "settings.h"

namespace gr::optipilot
{
namespace
{

estimate least_squares(const cmatrix& pilots, const cvector& observations,
                       std::optional<double> noise_variance)
{
    const Index antennas = pilots.rows(), spare = pilots.cols() - antennas;
    const std::optional<sounding> solved = solve_sounding(pilots, observations);
    if (!solved)
        refuse("pilots has ", pilots.cols(), " symbols and rank below ", antennas,
               "; the least-squares method needs the least-squares strategy's pilots");
    const double misfit = (observations - adjoint_product(pilots, solved->channel)).squaredNorm();
    const double noise = noise_variance.value_or(spare > 0 ? misfit / double(spare) : NAN);
    return {solved->channel, {}, {}, noise * solved->noise_gain * double(antennas), noise};
}

} // namespace

method parse_method(const std::string& name)
{
    return static_cast<method>(
        check_choice("method", name, {"least-squares", "gains-only", "grid", "newton"}));
}

void check_estimator(const antenna_array& array, const estimator_settings& settings)
{
    check_noise_variance(settings.noise_variance);
    check_search_width(settings.search_beamwidths);
    if (!settings.ofdm)
        return;
    check_band(array, *settings.ofdm);
    if (settings.kind != method::newton && settings.kind != method::gains_only)
        refuse("method is ", settings.kind == method::grid ? "grid" : "least-squares",
               "; with a band, expected newton or gains-only");
}

estimate estimate_channel(const antenna_array& array, const cmatrix& pilots,
                          const cvector& observations, const rvector& azimuths,
                          const estimator_settings& settings, const rvector& delays,
                          const rvector& elevations)
{
    check_pilots(array.antennas(), pilots);
    check_observations(observations, pilots.cols());
    check_estimator(array, settings);
    const band* ofdm = band_of(settings.ofdm);
    if (delays.size() > 0 && !ofdm)
        refuse("delays is given without a band; one carrier has no delays");
    if (settings.kind == method::least_squares)
        return least_squares(pilots, observations, settings.noise_variance);

    check_paths(azimuths);
    const bool searches = ofdm && delays.size() == 0;
    const double window = settings.kind == method::gains_only ? 0.0 : settings.search_beamwidths;
    const rmatrix cosines = cosines_of(array, azimuths, elevations);
    path_fit fit({array, &pilots, observations, ofdm},
                 exact_prior(searches ? rmatrix()
                             : ofdm   ? places_of(cosines, *ofdm, delays)
                                      : cosines,
                             window));
    std::vector<Index> order;
    if (searches)
        order = search_delays(fit, cosines);
    if (settings.kind == method::grid)
        fit.search_by_grid();
    else
        fit.search_by_newton();
    estimate out = fit.result(settings.noise_variance);
    if (searches)
        reorder_paths(out, order);
    return out;
}

} // namespace gr::optipilot
