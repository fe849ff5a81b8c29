// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband.h"

#include "core/estimation/wideband_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <numeric>
#include <random>

namespace gr::optipilot
{
namespace
{

wideband_paths paths_at(const band& ofdm, const rvector& azimuths, const rvector& delays)
{
    check_delays(ofdm, delays, azimuths.size());
    wideband_paths paths;
    for (Index l = 0; l < delays.size(); ++l)
        paths.add({std::sin(azimuths[l]), delays[l] * ofdm.sample_rate()}, {0.0, 0.0}, 0.0);
    return paths;
}

/// Places the strongest path first, so that it no longer hides the others. Returns for each path
/// of the fit which of the sines it began from.
Eigen::ArrayX<Index> search_delays(wideband_fit& fit, const rvector& sines)
{
    const Index count = sines.size();
    Eigen::ArrayX<Index> order = Eigen::ArrayX<Index>::LinSpaced(count, 0, count - 1);
    fit.start({});
    for (Index placed = 0; placed < count; ++placed) {
        const Eigen::RowVector2d place =
            fit.strongest_left(sines(order.tail(count - placed))).place;
        std::swap(order[placed], order[placed + std::lround(place[0])]);
        fit.add({sines[order[placed]], place[1]}, {0.0, 0.0}, 0.0);
        fit.search_by_newton(4, 1e-2);
    }

    // A path that the others misled has left its true delay in the residual.
    wideband_paths paths{fit.places(), wideband_paths::table::Zero(count, 2), rvector::Zero(count)};
    paths.places.col(0) = sines(order);
    for (Index retry = 0; retry < 2 * count; ++retry) {
        const double left = fit.residual().squaredNorm();
        const wideband_fit::peak peak = fit.strongest_left(sines(order));
        if (!(peak.energy > 0.15 * left))
            break;
        paths.places.col(1) = fit.places().col(1);
        wideband_paths tried = paths;
        tried.places(std::lround(peak.place[0]), 1) = peak.place[1];
        fit.start(tried);
        fit.search_by_newton(6, 1e-2);
        if (!(fit.residual().squaredNorm() < left)) {
            fit.start(paths);
            break;
        }
    }
    return order;
}

} // namespace

void check_delays(const band& ofdm, const rvector& delays, Index paths)
{
    if (delays.size() != paths)
        refuse("delays has ", delays.size(), " entries and azimuths ", paths,
               "; expected one for each path");
    for (Index l = 0; l < paths; ++l) {
        const double samples = delays[l] * ofdm.sample_rate(); // an estimate may stray by one
        if (!(samples > -1.001 && samples < ofdm.cyclic_prefix() + 1.001))
            refuse("delays[", l, "] is ", delays[l],
                   "; expected seconds within the cyclic prefix, 0 to ",
                   ofdm.cyclic_prefix() / ofdm.sample_rate());
    }
}

void check_wideband_method(method kind)
{
    if (kind != method::newton && kind != method::gains_only)
        refuse("method is ", kind == method::grid ? "grid" : "least-squares",
               "; with a band, expected newton or gains-only");
}

void check_wideband(const antenna_array& array, const band& ofdm, strategy kind)
{
    if (kind == strategy::least_squares)
        refuse("strategy is least-squares; with a band, expected robust, minimal or "
               "angle-constrained");
    check_range("antennas × subcarriers", array.antennas() * ofdm.subcarriers(), 1, wideband_limit);
}

cmatrix spread_over_band(const cmatrix& beams, Index elements, unsigned seed)
{
    const Index count = beams.cols();
    std::minstd_rand random(seed);
    std::vector<Index> order(count);
    std::iota(order.begin(), order.end(), 0);
    const cvector roots = cvector::NullaryExpr(
        2 * count, [&](Index k) { return std::polar(1.0 / std::sqrt(elements), pi * k / count); });
    cmatrix mix(count, elements);
    for (Index t = 0; t < elements; ++t) {
        const Index next = t % count;
        std::swap(order[next], order[next + static_cast<Index>(random() >> 8) % (count - next)]);
        // Without the chirp, neighbouring beams would add up on a few antennas.
        for (Index b = 0; b < count; ++b)
            mix(b, t) = roots[(2 * b * order[next] + b * b) % (2 * count)];
    }
    return product(beams, mix);
}

cmatrix design_pilots(const antenna_array& array, const band& ofdm, const rvector& azimuths,
                      strategy kind, double power)
{
    // Beyond this, an uneven comb has no alias to speak of.
    constexpr Index longest_comb = 64;
    check_wideband(array, ofdm, kind);
    const cmatrix beams =
        design_pilots(array, azimuths, kind == strategy::minimal ? strategy::robust : kind, power);
    const Index least =
        std::max(std::min(ofdm.cyclic_prefix() + 2, longest_comb), 16 * azimuths.size());
    return spread_over_band(beams, (least + beams.cols() - 1) / beams.cols() * beams.cols());
}

double crb(const antenna_array& array, const band& ofdm, const cmatrix& pilots,
           const rvector& azimuths, const rvector& delays, const cvector& gains,
           double noise_variance)
{
    check_wideband(array, ofdm);
    check_pilots(array.antennas(), pilots);
    check_paths(azimuths);
    check_gains(gains, azimuths.size());
    check_noise_variance(noise_variance);
    const cvector silence = cvector::Zero(pilots.cols());
    wideband_fit fit(array, ofdm, pilots, silence, array.beamwidth());
    fit.start(paths_at(ofdm, azimuths, delays));
    const double bound = fit.bound(gains);
    return std::isinf(bound) ? bound : noise_variance * bound;
}

estimate estimate_wideband(const antenna_array& array, const cmatrix& pilots,
                           const cvector& observations, const rvector& azimuths,
                           const rvector& delays, const estimator_settings& settings)
{
    const band& ofdm = settings.ofdm.value();
    check_wideband(array, ofdm);
    check_paths(azimuths);
    check_wideband_method(settings.kind);
    const bool moves = settings.kind == method::newton;
    wideband_fit fit(array, ofdm, pilots, observations,
                     moves * settings.search_beamwidths * array.beamwidth());
    Eigen::ArrayX<Index> order =
        Eigen::ArrayX<Index>::LinSpaced(azimuths.size(), 0, azimuths.size() - 1);
    if (delays.size() > 0)
        fit.start(paths_at(ofdm, azimuths, delays));
    else
        order = search_delays(fit, sines_of(azimuths));
    fit.search_by_newton(30, 1e-4);

    const double spare = static_cast<double>(pilots.cols()) - (moves ? 2.0 : 1.5) * azimuths.size();
    estimate out = fit.result(
        settings.noise_variance.value_or(spare > 0.0 ? fit.residual().squaredNorm() / spare : NAN));
    out.azimuths(order) = rvector(out.azimuths);
    out.delays(order) = rvector(out.delays);
    out.gains(order) = cvector(out.gains);
    return out;
}

} // namespace gr::optipilot
