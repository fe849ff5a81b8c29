// SPDX-License-Identifier: GPL-3.0-or-later
#include "forecast.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{

cvector forecast::weights(double ahead) const
{
    cvector out = gains + std::clamp(ahead, -2.0 * horizon, 2.0 * horizon) * rates;
    for (Index c = 0; c < out.size(); ++c)
        out[c] *= std::polar(1.0, dopplers[c] * ahead);
    // Far ahead, paths at unknown phases could cancel in the beam. The strongest alone cannot.
    const double kept = (errors[3] - error(ahead)) / (errors[3] - errors[2]);
    if (std::abs(ahead) > 2.0 * horizon && kept < 1.0) {
        const Index strongest = position_of_largest(
            out.cwiseAbs().cwiseProduct(responses.colwise().norm().transpose()));
        const complex whole = out[strongest];
        out *= square(std::max(kept, 0.0));
        out[strongest] = whole;
    }
    return out;
}

cvector forecast::channel(double ahead) const { return product(responses, weights(ahead)); }

double forecast::error(double ahead) const
{
    const double steps = std::abs(ahead) / horizon;
    const Index from = steps > 1.0;
    const double rise = std::max(errors[from + 1] - errors[from], 0.0);
    return std::min(errors[from] + rise * (steps - static_cast<double>(from)), errors[3]);
}

} // namespace gr::optipilot
