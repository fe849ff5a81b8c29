// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/phase_shifters.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Designs pilots for each `azimuths` tag or message. A design leaves as a message and, when the
/// optional stream passes through, as a `pilots` tag on the same item.
class pilot_designer : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<pilot_designer>;

    /// \param azimuths      the first design's; may be empty, to wait for a tag or message
    /// \param symbol_energy mean energy of one pilot symbol over all antennas
    /// \param vlen          of the stream; the number of antennas when absent
    static sptr make(const antenna_array& array, strategy kind = strategy::robust,
                     const rvector& azimuths = {}, double symbol_energy = 1.0,
                     std::optional<Index> vlen = std::nullopt,
                     const std::optional<band>& ofdm = std::nullopt, const rvector& elevations = {},
                     const std::optional<phase_shifters>& shifters = std::nullopt);

    virtual void set_strategy(strategy kind) = 0;
    virtual void set_azimuths(const rvector& azimuths, const rvector& elevations = {}) = 0;
    virtual void set_symbol_energy(double symbol_energy) = 0;
};

} // namespace gr::optipilot
