// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Turns each `feedback` or `receipt` message into a `packet`: a PDU of checksummed bytes.
class feedback_encoder : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<feedback_encoder>;

    /// \param bits for each real and imaginary part: 2 to 16, or 32 for no quantisation
    static sptr make(Index bits = 32);

    virtual void set_bits(Index bits) = 0;
};

/// Turns each `packet` back into `feedback` or a `receipt`, and counts and drops a corrupt one.
class feedback_decoder : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<feedback_decoder>;

    /// \param check_symbols of the base station; their observations go into `checks`
    static sptr make(Index check_symbols = 0);
};

} // namespace gr::optipilot
