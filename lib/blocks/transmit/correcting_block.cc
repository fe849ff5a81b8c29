// SPDX-License-Identifier: GPL-3.0-or-later
#include "correcting_block.h"

#include "blocks/messages/calibration_formats.h"
#include "core/calibration/gain_fit.h"

namespace gr::optipilot
{

namespace name = formats::name;

correcting_block::correcting_block(Index antennas, const cvector& gains) : d_width(antennas)
{
    declare_counters({"calibrations", "weak_calibrations"});
    offer_calibration(gains);
    d_weights = d_next_weights;
    message_port_register_out(name::applied);
    add_input(name::calibration,
              [this](const pmt::pmt_t& message) { take(formats::read_calibration(message)); });
}

void correcting_block::offer_calibration(const cvector& gains)
{
    take(gains.size() > 0 ? gains : cvector::Ones(d_width));
}

void correcting_block::take(const cvector& gains)
{
    const auto found = correction_for(gains, d_width);
    if (!found.dead.empty())
        complain("weak_calibrations", describe_dead(found.dead));
    const std::lock_guard lock(d_mutex);
    d_next_gains = gains;
    d_next_weights = found.weights.cast<gr_complex>();
}

bool correcting_block::calibration_waits() const
{
    const std::lock_guard lock(d_mutex);
    return d_next_gains.has_value();
}

void correcting_block::apply_calibration(formats::frame_number frame)
{
    const std::lock_guard lock(d_mutex);
    if (!d_next_gains)
        return;
    publish(name::applied, formats::write_calibration(*d_next_gains, frame));
    d_weights = d_next_weights;
    d_next_gains.reset();
    count("calibrations");
}

} // namespace gr::optipilot
