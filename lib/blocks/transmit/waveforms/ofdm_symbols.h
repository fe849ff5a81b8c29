// SPDX-License-Identifier: GPL-3.0-or-later
// Between resource elements and samples. A tag moves to the start of its OFDM symbol.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/band.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Resource elements in, K to a symbol; samples with a cyclic prefix out. Both are N-vectors.
class ofdm_modulator : virtual public gr::block, virtual public counted
{
public:
    static std::shared_ptr<ofdm_modulator> make(const band& ofdm, Index antennas);
};

/// One antenna's samples in, from the start of a symbol on; resource elements out.
class ofdm_demodulator : virtual public gr::block, virtual public counted
{
public:
    static std::shared_ptr<ofdm_demodulator> make(const band& ofdm);
};

} // namespace gr::optipilot
