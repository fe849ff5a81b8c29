// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <optional>

namespace gr::optipilot
{

/// Measures each antenna's delay from soundings, at one observation a symbol.
///
/// A late antenna spills each pilot into its neighbours. One sounding of N symbols cannot tell that
/// from the channel, but soundings whose symbols have random phases can, together. Each corrects a
/// response of a few taps for every antenna, by the correlation of its pilots with what is left.
class skew_fit
{
public:
    struct outcome {
        cvector channel; ///< as it would be without the delays, at any scale
        rvector delays;  ///< symbols, with a mean of 0
        double error;    ///< of the channel, relative to its energy
    };

    /// \param roll_off of the raised cosine that the pulse and its matched filter make
    skew_fit(Index antennas, double roll_off);

    /// Pilots that repeat the last ones say nothing new, and are left out.
    void add(const cmatrix& pilots, const cvector& observations);
    /// Nothing unless there are delays that stand out of the noise.
    std::optional<outcome> result() const;

private:
    /// The raised cosine at each tap, for this delay.
    rvector pulse_at(double delay) const;

    double d_roll_off;
    cmatrix d_taps; // shape (N, taps), with the middle one for no delay
    cvector d_last; // the first antenna's pilots in the last sounding
    Index d_count = 0;
    double d_misfit = 0.0; // a recent sounding's, over the taps' energy
};

} // namespace gr::optipilot
