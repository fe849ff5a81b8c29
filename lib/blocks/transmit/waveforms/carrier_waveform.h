// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/single_carrier/beam_switch.h"
#include "air/single_carrier/skew_filter.h"
#include "waveform.h"

namespace gr::optipilot
{

/// Pulse-shaped symbols on one carrier. Behind phase shifters it makes the radio chains' samples,
/// and announces the shifters' settings on the block's `phases` port.
class carrier_waveform final : public waveform
{
public:
    /// \param length of a frame after its lead, in symbols
    carrier_waveform(block_base& block, peak_limiter& limiter, const transmitter_settings& settings,
                     Index length);

    frame_sizes sizes() const override;
    Index places_with(Index, Index) const override { return d_length; }
    bool has_data_with(const formats::design&) const override { return true; }
    bool is_reported_within_frame(const formats::design&, Index pilots) const override;
    Index sample_of(Index place) const override
    {
        return air::samples_per_symbol * (air::lead_length + place);
    }
    void set_correction(const Eigen::VectorXcf& weights, const rvector& skew) override;
    check_symbols make_checks(const outgoing_frame& frame, Index user,
                              std::mt19937_64& random) const override;
    pmt::pmt_t add_frame(outgoing_frame frame, const pmt::pmt_t& sent) override;
    void add_silence(Index symbols) override { d_shaper.add_silence(symbols); }
    Index pending() const override { return d_shaper.pending(); }
    Index write(Index room, sample_ports out, Index offset) override;

    /// The lead of another waveform's frame, and so many silent symbols. It keeps its skew.
    void add_lead(const outgoing_frame& frame, Index silence);

private:
    pmt::pmt_t with_heard_pilots(const pmt::pmt_t& sent, const outgoing_frame& frame,
                                 const air::lead_symbols& lead, float gain) const;
    void announce_phases(const outgoing_frame& frame);

    block_base& d_block;
    peak_limiter& d_limiter;
    const Index d_length, d_checks;
    std::optional<air::beam_switch> d_switch;
    const Index d_width; // of the output
    air::header_codec d_codec;
    air::frame_shaper d_shaper;
    Eigen::VectorXcf d_correction;
    std::optional<air::skew_filter> d_deskew;
    bool d_lead_only = false;           // of the frame that is being written
    Eigen::MatrixXcf d_pilots, d_beams; // as the antennas carry them, or the chains
};

} // namespace gr::optipilot
