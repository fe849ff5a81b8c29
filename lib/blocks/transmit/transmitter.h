// SPDX-License-Identifier: GPL-3.0-or-later
// The Base Station's stream. It is not installed: Python's base_station is the interface.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/array.h>
#include <gnuradio/optipilot/core/phase_shifters.h>
#include <gnuradio/optipilot/counted.h>
#include <gnuradio/optipilot/frame_timing.h>

#include <optional>

namespace gr::optipilot
{

struct transmitter_settings {
    frame_timing timing;
    Index users, frames; ///< 0 frames runs until the data ends
    double full_scale, headroom_db;
    Index buffer_length;
    bool streams;             ///< a port for each antenna, in place of one of vectors
    Index check_symbols;      ///< that follow each frame's pilots
    std::optional<band> ofdm; ///< with it, the frame's length counts whole symbols' subcarriers
    std::optional<Index> pilot_budget;      ///< that an OFDM frame must have room for
    std::optional<phase_shifters> shifters; ///< with them, the output is the radio chains'
    std::optional<std::string> modulation;  ///< with it, the data is packets, and there is no input
};

/// Calls visit(name, member) for each setting. The bindings read them by these names.
template <typename Visit>
void for_each_station_setting(transmitter_settings& settings, Visit&& visit)
{
    visit("frame_length", settings.timing.frame_length);
    visit("timing", settings.timing.timing);
    visit("delay", settings.timing.delay);
    visit("timeout_s", settings.timing.timeout_s);
    visit("users", settings.users);
    visit("frames", settings.frames);
    visit("full_scale", settings.full_scale);
    visit("headroom_db", settings.headroom_db);
    visit("buffer_length", settings.buffer_length);
    visit("streams", settings.streams);
    visit("check_symbols", settings.check_symbols);
    visit("band", settings.ofdm);
    visit("pilot_budget", settings.pilot_budget);
    visit("shifters", settings.shifters);
    visit("modulation", settings.modulation);
}

/// Packet sender, precoder, pilot inserter, calibration corrector, air framer and pulse shaping in
/// one thread, with their ports, counters and samples. It writes the array's samples once.
class transmitter : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<transmitter>;

    /// \param gains, skew the first calibration
    /// \param follower    ends with it, even if nothing feeds it
    static sptr make(const antenna_array& array, const transmitter_settings& settings,
                     const cvector& gains, const rvector& skew,
                     const gr::basic_block_sptr& follower);

    virtual double gain() const = 0;
    /// Of the estimates that the latest frames were precoded on, in frames. NaN before the first.
    virtual double median_age() const = 0;
    /// Of a frame: the places for pilots and data, and all its samples.
    virtual Index places() const = 0;
    virtual Index frame_samples() const = 0;
    virtual void set_calibration(const cvector& gains, const rvector& skew) = 0;
    virtual void set_timeout(double timeout_s) = 0;
};

} // namespace gr::optipilot
