// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_corrector.h"

#include "core/calibration/gain_fit.h"

namespace gr::optipilot
{

namespace name = formats::name;

gain_corrector::gain_corrector(block_base& block, Index antennas, const formats::calibration& first,
                               bool deskews)
    : d_block(block), d_width(antennas), d_deskews(deskews)
{
    d_block.declare_counters({"calibrations", "weak_calibrations"});
    offer_calibration(first);
    d_weights = d_next_weights;
    d_block.message_port_register_out(name::applied);
    d_block.add_input(name::calibration, [this](const pmt::pmt_t& message) {
        formats::calibration next = formats::read_calibration(message);
        const bool is_dated = pmt::is_pair(message) && formats::find(message, name::frame);
        take(std::move(next), is_dated ? formats::read_frame(message) : formats::no_frame);
    });
}

void gain_corrector::offer_calibration(formats::calibration next)
{
    if (next.gains.size() == 0)
        next.gains.setOnes(d_width);
    take(std::move(next));
}

void gain_corrector::take(formats::calibration next, formats::frame_number after)
{
    const auto found = correction_for(next.gains, d_width);
    formats::check_skew(next.skew, d_width);
    if (!found.dead.empty())
        d_block.complain("weak_calibrations", describe_dead(found.dead));
    if (!d_deskews && next.skew.size() > 0) {
        d_block.complain("weak_calibrations",
                         "the calibration's skew stays as it is: only a Base Station "
                         "with a radio chain for each antenna can undo it");
        next.skew.resize(0);
    }
    const std::lock_guard lock(d_mutex);
    d_next = std::move(next);
    d_after = after;
    d_next_weights = found.weights.cast<gr_complex>();
}

bool gain_corrector::calibration_waits() const
{
    const std::lock_guard lock(d_mutex);
    return d_next.has_value();
}

std::optional<formats::calibration> gain_corrector::apply_calibration(formats::frame_number frame,
                                                                      Index delay)
{
    if (delay > 0)
        d_block.drain(name::calibration); // posted before this frame's design, but on another port
    const std::lock_guard lock(d_mutex);
    if (d_after != formats::no_frame && frame > d_after && frame - d_after < delay)
        return std::nullopt;
    if (d_next) {
        d_block.publish(name::applied, formats::write_calibration(*d_next, frame));
        d_weights = d_next_weights;
        d_block.count("calibrations");
    }
    return std::exchange(d_next, std::nullopt);
}

} // namespace gr::optipilot
