// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/optipilot/core/calibration.h>
#include <gnuradio/optipilot/core/ula.h>
#include <gnuradio/optipilot/counted.h>

#include <functional>

namespace gr::optipilot
{

/// Measures each antenna's gain against a still user in line of sight, at a known azimuth.
///
/// It joins `sent` and `feedback`, and asks on `sound` until it has its soundings. A usable result
/// goes out on `calibration`. A corrector's `applied` messages tell it what to allow for, and any
/// message on `measure` starts it again.
class calibrator : virtual public gr::block, virtual public counted
{
public:
    using sptr = std::shared_ptr<calibrator>;
    using listener = std::function<void(const calibration_result&)>;

    /// \param applied   the gains that a corrector undoes, if its `applied` port is not connected
    /// \param on_result called in the block's thread, with every result
    static sptr make(const antenna_array& array, double azimuth, Index soundings = 512,
                     const cvector& applied = {}, listener on_result = {}, double elevation = 0.0);

    /// Drops the soundings so far, and starts again.
    virtual void measure() = 0;
};

} // namespace gr::optipilot
