// SPDX-License-Identifier: GPL-3.0-or-later
// The stations' blocks for packets and scores. They are not installed: Python's base_station and
// user_terminal are the interface.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

class station_part : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<station_part>;
};

/// `pdu` and `receipt` in; an endless stream of packets out, a symbol for each user in an item.
station_part::sptr make_packet_sender(const std::string& modulation, Index users);

/// Equalised payload in; each `pdu` once and in order, and a `receipt` for each frame out.
station_part::sptr make_packet_receiver(Index user);

/// `sent`, `feedback` and `receipt` in; each `score` out, under its frame's strategy.
/// \param probes     1 on one carrier
/// \param places     for pilots and data in a frame
/// \param air_length of a whole frame, in symbols or, for OFDM, in samples
station_part::sptr make_scorer(Index antennas, Index probes, Index places, Index air_length,
                               Index users);

} // namespace gr::optipilot
