// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/band.h>

#include <memory>

struct fftwf_plan_s;

namespace gr::optipilot::air
{

/// Between one OFDM symbol's resource elements, lowest subcarrier first, and its samples with their
/// cyclic prefix. It is unitary. Both sides are vectors with an entry for each antenna.
class symbol_transform
{
public:
    enum class direction { modulate, demodulate };

    symbol_transform(const band& ofdm, Index antennas, direction way);

    /// In vectors.
    Index input_length() const { return d_subcarriers + (d_modulates ? 0 : d_prefix); }
    Index output_length() const { return d_subcarriers + (d_modulates ? d_prefix : 0); }

    void apply(const std::complex<float>* in, std::complex<float>* out);

private:
    const Index d_subcarriers, d_prefix, d_antennas;
    const bool d_modulates;
    const Index d_batch, d_pitch; // antennas in a transform, and entries from one to the next
    std::unique_ptr<std::complex<float>, void (*)(void*)> d_in, d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::optipilot::air
