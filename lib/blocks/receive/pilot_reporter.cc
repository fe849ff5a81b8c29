// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_reporter.h"

#include "core/model/user_checks.h"

namespace gr::optipilot
{

namespace name = formats::name;

pilot_reporter::pilot_reporter(block_base& block, Index user)
    : d_block(block), d_user(check_range("user", user, 0, user_limit - 1))
{
    d_block.declare_counters({"bad_observations"});
    d_block.message_port_register_out(name::feedback);
}

void pilot_reporter::begin_pilots(const formats::frame_tag& frame)
{
    if (d_extracted < d_layout.pilot_length)
        give_up("the next frame began before its pilots ended");
    d_layout = frame;
    d_extracted = 0;
    d_observations.clear();
}

void pilot_reporter::report_lost(formats::frame_number frame)
{
    send(formats::write_loss(frame));
    d_layout = {};
    d_extracted = 0;
}

pilot_reporter::data_span pilot_reporter::extract(const gr_complex* in, Index items)
{
    const Index pilots = std::clamp<Index>(d_layout.pilot_length - d_extracted, 0, items);
    d_observations.insert(d_observations.end(), in, in + pilots);
    d_extracted += pilots;
    if (pilots > 0 && d_extracted == d_layout.pilot_length)
        report();
    const Index data = std::min(items - pilots, d_layout.frame_length - d_extracted);
    const bool starts = data > 0 && d_extracted == d_layout.pilot_length;
    d_extracted += data;
    return {pilots, data, starts};
}

void pilot_reporter::send(const pmt::pmt_t& feedback)
{
    d_block.publish(name::feedback, formats::with_user(feedback, d_user));
}

void pilot_reporter::report()
{
    if (!Eigen::VectorXcf::Map(d_observations.data(), d_layout.pilot_length).allFinite())
        give_up("a received pilot is not finite");
    else
        send(formats::write_feedback(d_layout.frame, d_observations, d_layout.noise_variance));
}

void pilot_reporter::give_up(const char* reason)
{
    d_block.complain("bad_observations", text("skipped frame ", d_layout.frame, ": ", reason));
    send(formats::write_loss(d_layout.frame));
}

} // namespace gr::optipilot
