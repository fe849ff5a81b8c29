// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "npy.h"
#include "settings.h"

namespace gr::optipilot::virtual_radio
{

/// Of shape (rows, taps, antennas). Refuses a file that holds no channel.
npy_array read_channel(const std::string& path);

/// The channel from the transmit ports to one user, with the ports' own phases. The user stands in
/// line of sight at first, and then walks through the rows of its file, forth and back.
class channel
{
public:
    channel(const settings& chosen, std::size_t user, std::size_t antennas);

    /// What the user hears of `count` samples on each port, `seconds` after the stream's start.
    /// \param gains of the ports, as amplitudes
    const std::vector<sample>& apply(const void* const* ports, std::size_t count, double seconds,
                                     const std::vector<double>& gains);

private:
    sample response(double seconds, std::size_t tap, std::size_t antenna) const;

    const double d_row_s, d_still_s;
    const std::size_t d_antennas;
    std::size_t d_rows = 0, d_taps = 1;
    std::vector<sample> d_stored; // by row, tap and antenna, with mean ‖h‖² = 1
    std::vector<sample> d_line_of_sight, d_ports;
    std::vector<sample> d_heard, d_echoes; // the second falls on the samples that come next
};

} // namespace gr::optipilot::virtual_radio
