// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/types.h>
#include <gnuradio/optipilot/counted.h>

namespace gr::optipilot
{

/// Divides each antenna's signal by its measured gain, with weights of mean power 1. An antenna
/// more than 12 dB below the median is corrected in phase only.
///
/// New gains, from the setter or the `calibration` port, apply from the next `frame` tag. The
/// `applied` port announces them with that frame's number, and the first gains with the first.
class calibration_corrector : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<calibration_corrector>;

    /// \param gains one for each antenna; none for a perfect array
    static sptr make(Index antennas, const cvector& gains = {});

    virtual void set_calibration(const cvector& gains) = 0;
};

} // namespace gr::optipilot
