// SPDX-License-Identifier: GPL-3.0-or-later
// One frame's feedback as bytes. docs/explanation/air.md has the layout.
#pragma once

#include "air/frame/bit_fields.h"

namespace gr::optipilot
{

struct feedback_packet {
    std::int64_t frame = 0;
    Index user = 0;
    std::vector<std::complex<float>> observations; ///< empty if they were lost
    std::optional<double> noise_variance;
    double quantization_variance = 0.0; ///< of each observation, as the decoder expects it
};

/// 32 stands for float32. From 2 to 16, the parts are whole multiples of a step of the packet's.
Index check_feedback_bits(Index bits);

/// \param bits for each real and each imaginary part
bytes encode_feedback(const feedback_packet& packet, Index bits);
/// Throws std::invalid_argument for anything but an intact packet of a known version.
feedback_packet decode_feedback(const std::uint8_t* data, std::size_t size);

} // namespace gr::optipilot
