// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/counted.h>

#include <functional>

namespace gr::optipilot
{

/// Stored channels, fetched a piece at a time so that their number does not matter.
struct stored_channels {
    Index antennas = 0;
    Index rows = 0;
    double mean_energy = 1.0; ///< mean ‖h‖² of what `read` returns
    /// Returns `count` channels from row `first` on, one in each column.
    std::function<matrix_of<std::complex<float>>(Index first, Index count)> read;
    Index subcarriers = 1; ///< each channel has `antennas` entries for each
};

/// As channel_simulator, but each `frame` tag takes the next stored channel.
class channel_replay : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<channel_replay>;

    /// \param hold   frames for each row
    /// \param repeat start again after the last row, rather than end the stream
    /// \param update_interval samples that count as a frame, in a stream without tags; 0 to follow
    /// tags
    static sptr make(const stored_channels& channels, double snr_db = 30.0, Index seed = 1,
                     Index hold = 1, bool repeat = false, Index update_interval = 0);

    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::optipilot
