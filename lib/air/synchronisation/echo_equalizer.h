// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/pulse.h"
#include "core/numeric/stream_kernels.h"

namespace gr::optipilot::air
{

/// Symbols before and after the strongest ray over which echoes are modelled.
inline constexpr Index echo_before = 8, echo_after = 12;
/// The response to one symbol, which is 1 at entry `echo_before`.
using echo_response = Eigen::Array<sample, echo_before + 1 + echo_after, 1>;

/// The linear equaliser of least mean squared error, at one tap a symbol and without its bias.
class echo_equalizer
{
public:
    static constexpr Index most_before = 24, most_after = 48; ///< taps

    /// \param noise_share the noise's variance over the signal's power
    echo_equalizer(const echo_response& response, double noise_share);

    /// Symbols that it reads before and after those that it writes.
    Index history() const { return static_cast<Index>(d_real.size()) - 1 - d_lookahead; }
    Index lookahead() const { return d_lookahead; }
    /// The factor on the noise's variance, and the share of the signal's power that stays an echo.
    double noise_gain() const { return d_noise_gain; }
    double leftover() const { return d_leftover; }

    /// Reads history() + count + lookahead() symbols.
    void apply(const sample* in, Index count, sample* out) const;

private:
    std::vector<filter_tap> d_real, d_imaginary; // oldest first
    Index d_lookahead;
    double d_noise_gain, d_leftover;
};

} // namespace gr::optipilot::air
