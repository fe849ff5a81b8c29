// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/synchronisation/frame_body.h"

namespace gr::optipilot::air
{

/// The body_maker of frames on one carrier.
std::unique_ptr<frame_body> make_carrier_body(const lead_fit& lead, double period,
                                              double frequency);

} // namespace gr::optipilot::air
