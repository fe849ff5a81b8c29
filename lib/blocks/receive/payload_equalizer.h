// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/single_carrier/phase_tracker.h"
#include "air/synchronisation/noise_average.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

namespace gr::optipilot
{

/// Corrects each frame's payload by its reference symbols, and tags its start. Where a synchroniser
/// has found the phase to wander, it follows that too.
class payload_equalizer
{
public:
    payload_equalizer(block_base& block, Index references, Index user);

    /// \param tag what the payload is to carry
    /// \param snr if the waveform has corrected the payload by references of its own
    void begin_data(const formats::frame_tag& frame, const pmt::pmt_t& tag,
                    std::optional<double> snr = std::nullopt);
    /// Takes data up to the next frame, and returns how much payload it wrote, which is no more.
    /// \param offset of `out` in the output stream
    Index equalize(const gr_complex* in, Index items, gr_complex* out, std::uint64_t offset);
    bool is_in_payload() const
    {
        return d_position >= d_references.size() && d_position < d_length;
    }
    /// Of the payload, once it has begun; 0 if it is unknown.
    double snr() const { return d_snr.value_or(0.0); }

private:
    void measure_references();
    void begin_payload(std::uint64_t offset);

    block_base& d_block;
    const Eigen::VectorXcf d_references;
    pmt::pmt_t d_tag;
    Index d_position = 0, d_length = 0; // of the frame's data
    complex d_correlation;
    double d_energy = 0.0; // of the references as heard
    air::noise_average d_noise;
    std::optional<double> d_snr;
    gr_complex d_correction;
    air::phase_tracker d_phase;
    bool d_follows_phase = false;
};

} // namespace gr::optipilot
