// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates that assume no paths.
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

namespace gr::optipilot
{

/// Whether the pilots light all directions equally (M·Mᴴ ∝ I), so that h ∝ M·y.
bool sounds_evenly(const cmatrix& pilots);

/// Any pilots of rank N are a sounding.
struct sounding {
    cvector channel;   ///< by least squares
    double noise_gain; ///< the mean variance of its entries, for a noise variance of 1
};
/// Nothing if the pilots' rank is below N.
std::optional<sounding> solve_sounding(const cmatrix& pilots, const cvector& observations);

/// The part of the channel that the pilots see. Its error is unknown.
estimate estimate_without_paths(const cmatrix& pilots, const cvector& observations);

} // namespace gr::optipilot
