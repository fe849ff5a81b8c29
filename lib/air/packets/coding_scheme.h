// SPDX-License-Identifier: GPL-3.0-or-later
// The packets' modulation and coding schemes (MCS). docs/reference/packets.md has the table.
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <array>
#include <optional>
#include <string_view>

namespace gr::optipilot::air
{

struct coding_scheme {
    const char* name;
    Index bits; ///< a symbol
    /// How often each bit of the rate ½ code is sent, in a cycle: 0 punctures it.
    std::string_view repeats;
    /// How many times longer than usual a packet's mark and header are.
    Index lead_repeats;
    /// At which half of the test packets arrive in white noise.
    double threshold_db;
};

/// From the most robust to the fastest. A packet's header has the index.
inline constexpr std::array<coding_scheme, 17> coding_schemes{{
    {"qpsk-1/16", 2, "8", 8, -6.8},
    {"qpsk-1/12", 2, "6", 8, -5.6},
    {"qpsk-1/8", 2, "4", 4, -3.8},
    {"qpsk-1/6", 2, "3", 4, -2.6},
    {"qpsk-1/4", 2, "2", 2, -0.7},
    {"qpsk-1/3", 2, "21", 2, 0.5},
    {"qpsk-2/5", 2, "2111", 1, 1.8},
    {"qpsk", 2, "1", 1, 2.3},
    {"qpsk-2/3", 2, "1110", 1, 3.9},
    {"qpsk-3/4", 2, "111001", 1, 4.9},
    {"16qam", 4, "1", 1, 7.7},
    {"16qam-2/3", 4, "1110", 1, 10.0},
    {"16qam-3/4", 4, "111001", 1, 11.1},
    {"64qam", 6, "1", 1, 12.8},
    {"64qam-2/3", 6, "1110", 1, 15.1},
    {"64qam-3/4", 6, "111001", 1, 16.5},
    {"64qam-5/6", 6, "1110011001", 1, 18.1},
}};

inline constexpr std::array<Index, 4> all_lead_repeats{1, 2, 4, 8};

/// The index of the scheme with this name, if there is one.
inline std::optional<std::size_t> scheme_named(std::string_view name)
{
    for (std::size_t k = 0; k < coding_schemes.size(); ++k)
        if (name == coding_schemes[k].name)
            return k;
    return std::nullopt;
}

} // namespace gr::optipilot::air
