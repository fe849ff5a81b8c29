// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/band.h>

#include <functional>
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
    /// The same, but that a demodulator is given no prefix.
    void apply_to_window(const std::complex<float>* in, std::complex<float>* out);

    /// Room for the samples of so many symbols, with a column for each antenna of each.
    Eigen::MatrixXcf rows_for(Index symbols) const;
    /// Modulates without scaling or a prefix, and without taking the antennas apart.
    /// \param fill writes an antenna's subcarriers, from the carrier up and round to below it.
    /// Those
    ///             that it never writes are zero.
    /// \param rows a symbol's first column of rows_for()
    void modulate_rows(const std::function<void(Index antenna, std::complex<float>* bins)>& fill,
                       std::complex<float>* rows);

private:
    const Index d_subcarriers, d_prefix, d_antennas;
    const bool d_modulates;
    const Index d_batch, d_pitch; // antennas in a transform, and entries from one to the next
    std::unique_ptr<std::complex<float>, void (*)(void*)> d_in, d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

} // namespace gr::optipilot::air
