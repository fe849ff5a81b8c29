// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/frame/convolutional_code.h"
#include "coding_scheme.h"

namespace gr::optipilot::air
{

using packet_symbols = std::vector<std::complex<float>>;

/// Symbols as they arrive, with their gain and phase corrected, and the SNR of each.
struct heard_symbols {
    const std::complex<float>* values;
    const float* snrs;
    std::size_t count;

    heard_symbols from(std::size_t first) const
    {
        return {values + first, snrs + first, count - first};
    }
};

/// Pseudo-random bits, one in each byte, that make any data look like noise.
struct scrambler {
    std::uint64_t seed;
    bool is_first_version = false;

    bytes bits(std::size_t count) const;
};

/// Between a block of bytes and symbols of mean energy 1: convolutional code, puncturing or
/// repetition, interleaver, scrambler and Gray-mapped QAM.
class block_modem
{
public:
    explicit block_modem(std::size_t most_bytes) : d_code(most_bytes) {}

    static std::size_t symbols_for(std::size_t size, const coding_scheme& scheme);

    /// Appends to `out`.
    void modulate(const bytes& data, const coding_scheme& scheme, const scrambler& flips,
                  packet_symbols& out);
    /// The decoder's best guess at `size` bytes.
    bytes demodulate(const heard_symbols& in, std::size_t size, const coding_scheme& scheme,
                     const scrambler& flips);

private:
    /// For each bit that is sent: which coded bit it is, and where it goes among the symbols'
    /// parts, counted through all their first bits, then their second bits, and so on.
    struct bit_map {
        std::size_t size = 0;
        const coding_scheme* scheme = nullptr;
        std::vector<std::uint32_t> bits, places;
    };

    const bit_map& map_for(std::size_t size, const coding_scheme& scheme);

    convolutional_code d_code;
    std::array<bit_map, 4> d_maps; // the most recently used first
};

} // namespace gr::optipilot::air
