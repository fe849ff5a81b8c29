// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// The faults that a synchroniser is correcting. Each is 0 if it has found none.
struct link_condition {
    bool swapped = false;                                    ///< I and Q
    double dc = 0.0, image = 0.0, tones = 0.0, echoes = 0.0; ///< powers, over the preamble's
    double phase_wander = 0.0;                               ///< rad² a symbol
};

/// The user's side: finds air frames in samples, two a symbol. It puts out their
/// pilots and data under a `frame` tag, and a zero under a `lost` tag for each that it misses.
class synchronizer : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<synchronizer>;

    /// \param matched_filter whether it applies that filter itself, to a radio's samples
    static sptr make(bool matched_filter = false);

    // As of the latest frame, and NaN before the first.
    virtual double frequency_offset() const = 0; ///< cycles a symbol
    virtual double clock_offset_ppm() const = 0; ///< positive if the user's clock is the faster
    virtual double preamble_snr_db() const = 0;
    virtual link_condition condition() const = 0;
};

} // namespace gr::optipilot
