// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/messages/forecast_formats.h"
#include "core/model/shifter_network.h"

namespace gr::optipilot
{

/// What a precoder has been told of its users' channels, and from that their channels in any frame.
class channel_knowledge
{
public:
    /// Over a band, only forecasts count, and in_use() has the band's probes.
    channel_knowledge(Index antennas, Index users, const std::optional<band>& ofdm);

    /// From a design or an estimate. Each throws, and changes nothing, if its part is malformed.
    void take_channels(const pmt::pmt_t& message);
    void take_forecasts(const pmt::pmt_t& message);

    /// Brings in_use() to this frame. False if it stays as it was.
    bool move_to(formats::frame_number frame);
    const formats::channels_in_use& in_use() const { return d_in_use; }
    /// Maximum ratio for one user, and zero-forcing for several. Zero for a user without a channel.
    /// Over a band, a column runs through the occupied subcarriers.
    cmatrix weights() const;
    /// The same behind phase shifters, on one carrier.
    /// \param correction the antennas' weights that the channels were learnt through
    hybrid_beams weights(const shifter_network& network, const cvector& correction) const;
    /// In use, on this occupied subcarrier of a band.
    cvector channel(Index user, Index occupied) const;

private:
    void move_band_to(formats::frame_number frame);

    std::optional<band> d_band;
    rvector d_rates;              // of the occupied subcarriers
    std::vector<cmatrix> d_turns; // of each user's delays on those
    cmatrix d_spectra;            // a column for each user
    formats::user_channels d_known;
    std::vector<std::optional<formats::user_forecast>> d_forecasts; // one for each user
    formats::channels_in_use d_in_use;
    bool d_changed = false;
};

} // namespace gr::optipilot
