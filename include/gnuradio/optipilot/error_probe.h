// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/core/ula.h>
#include <gnuradio/optipilot/counted.h>

#include <optional>

namespace gr::optipilot
{

/// Compares each `estimate` with its frame's `truth`. Publishes an `error` message, and one item
/// on each optional float output: NMSE in dB, CRB in dB, pilot symbols, the CRB in dB of the
/// best pilots of the same energy, and in-use NMSE in dB. The last needs the inserter's `sent`.
class error_probe : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<error_probe>;

    /// In-use NMSE leaves out the frames before this one, in which a tracker acquires.
    static constexpr Index first_in_use_frame = 50;

    /// \param average frames that the outputs are smoothed over
    static sptr make(const antenna_array& array, Index average = 1,
                     const std::optional<band>& ofdm = std::nullopt);

    /// Σ‖ĥ − h‖² / Σ‖h‖² over all frames compared. NaN before the first.
    virtual double nmse_db() const = 0;
    /// Σ CRB / Σ‖h‖² over the frames whose bound is finite.
    virtual double crb_db() const = 0;
    virtual double mean_pilots() const = 0;
    /// The NMSE of the channels that the frames' data was precoded on, each after the complex scale
    /// that fits it best. A frame without one counts as ĥ = 0. NaN without `sent`, or with a band.
    virtual double in_use_nmse_db() const = 0;
};

} // namespace gr::optipilot
