// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/core/ula.h>

#include "core/numeric/checks.h"
#include "core/numeric/kernels.h"

namespace gr::optipilot
{

ula::ula(Index antennas, double spacing, Index polarizations)
    : d_antennas(check_range("antennas", antennas, 1, antenna_limit)),
      d_spacing(check_between("spacing", check_positive("spacing", spacing), 1e-3, 1e3)),
      d_polarizations(check_polarizations(polarizations, antennas))
{
}

void ula::respond(double sine, complex* response, complex* slope) const
{
    const auto n = static_cast<double>(d_antennas);
    const double step = 2.0 * pi * d_spacing, first = -0.5 * (n - 1.0) * step;
    kernels().geometric(std::polar(1.0 / std::sqrt(n), first * sine), std::polar(1.0, step * sine),
                        response, d_antennas);
    for (Index k = 0; slope && k < d_antennas; ++k) {
        const double rate = first + step * static_cast<double>(k);
        slope[k] = {-rate * response[k].imag(), rate * response[k].real()};
    }
}

} // namespace gr::optipilot
