// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_design.h"

#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

#include <numeric>
#include <random>

namespace gr::optipilot
{

void check_band_design(const antenna_array& array, const band& ofdm, strategy kind)
{
    if (kind == strategy::least_squares)
        refuse("strategy is least-squares; with a band, expected robust, minimal, "
               "angle-constrained or random");
    check_band(array, ofdm);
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

Index sounding_elements(Index budget) { return std::max<Index>(budget, 192); }

cmatrix sounding_over_band(Index antennas, Index budget)
{
    return spread_over_band(dft_beams(antennas), sounding_elements(budget)).colwise().normalized();
}

cmatrix design_pilots(const antenna_array& array, const band& ofdm, const rvector& azimuths,
                      strategy kind, double power, const rvector& elevations)
{
    // Beyond this, an uneven comb has no alias to speak of.
    constexpr Index longest_comb = 64;
    check_band_design(array, ofdm, kind);
    const cmatrix beams =
        design_pilots(array, azimuths, kind == strategy::minimal ? strategy::robust : kind, power,
                      std::nullopt, elevations);
    const Index least = std::max(std::min(ofdm.cyclic_prefix() + 2, longest_comb),
                                 16 * array.polarizations() * azimuths.size());
    return spread_over_band(beams, (least + beams.cols() - 1) / beams.cols() * beams.cols());
}

} // namespace gr::optipilot
