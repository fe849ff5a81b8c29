// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bit_fields.h"

#include <gnuradio/fec/generic_decoder.h>

namespace gr::optipilot::air
{

/// GNU Radio's terminated K = 7, rate ½ code, on whole bytes.
class convolutional_code
{
public:
    explicit convolutional_code(std::size_t most_bytes);

    static constexpr std::size_t coded_bits(std::size_t size) { return 2 * (8 * size + 6); }

    /// Returns a bit in each byte.
    static bytes encode(const bytes& data);
    /// \param soft a finite number for each coded bit: near −1 for a clear zero, and near 1 for a
    /// clear one
    bytes decode(const std::vector<float>& soft);

private:
    gr::fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::optipilot::air
