// SPDX-License-Identifier: GPL-3.0-or-later
// Each frame's lead on the air: a preamble and a coded header. See docs/explanation/air.md.
#pragma once

#include "convolutional_code.h"

#include <gnuradio/optipilot/core/types.h>

#include <algorithm>
#include <optional>

namespace gr::optipilot::air
{

inline constexpr Index segment_length = 16; ///< symbols that share a beam
inline constexpr Index beam_count = 4;
inline constexpr Index preamble_length = 128, header_length = 128;
inline constexpr Index lead_length = preamble_length + header_length;
inline constexpr Index samples_per_symbol = 2;

inline constexpr Index frame_length_limit = 1 << 20, pilot_length_limit = (1 << 13) - 1;
inline constexpr Index check_step = 8, check_limit = 15 * check_step; ///< in an OFDM header
inline constexpr Index backoff_limit = 255;
inline constexpr double backoff_step_db = 0.5;

/// In symbols. One frame on all antennas then takes at most 256 MiB.
constexpr Index longest_frame(Index antennas)
{
    return std::min(frame_length_limit, (Index{1} << 25) / antennas);
}

constexpr Index beam_of(Index symbol) { return symbol / segment_length % beam_count; }

/// Values of ±1.
const Eigen::VectorXf& preamble();

struct header {
    std::int64_t frame = 0; ///< modulo 2^40
    Index frame_length = 1, pilot_length = 0;
    Index backoff = 0; ///< steps by which the pilots are weaker than usual
    bool idle = false;
    /// Of an OFDM frame, whose `frame` is modulo 2^32 and whose backoff holds for its data too. On
    /// one carrier both are 0.
    Index users = 0, checks = 0;
    Index band_mark = 0;              ///< below 16: tells an OFDM frame's band from most others
    bool has_later_references = true; ///< in an OFDM frame, since version 3

    bool is_ofdm() const { return users > 0; }
    double backoff_factor() const { return std::pow(10.0, backoff * backoff_step_db / 20.0); }
};

using lead_symbols = Eigen::Matrix<std::complex<float>, lead_length, 1>;

class header_codec
{
public:
    header_codec();

    /// The preamble and the header: lead_length symbols of modulus 1.
    lead_symbols lead(const header& fields);
    /// \param symbols the header's, each multiplied by the conjugate of its beam's gain
    std::optional<header> decode(const Eigen::Ref<const cvector>& symbols);
    /// The lead with only those parts that code the checksum, in which any two headers differ.
    lead_symbols checksum_part(const header& fields);

private:
    convolutional_code d_code;
};

/// The fields of a header's 15 bytes, unless its checksum, version or lengths are wrong.
std::optional<header> parse_header(const std::uint8_t* data, std::size_t size);

} // namespace gr::optipilot::air
