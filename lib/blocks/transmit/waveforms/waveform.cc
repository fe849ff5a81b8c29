// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform.h"

#include "carrier_waveform.h"
#include "core/precoding/precoding.h"
#include "ofdm_waveform.h"

namespace gr::optipilot
{

std::unique_ptr<waveform> make_waveform(block_base& block, peak_limiter& limiter,
                                        const transmitter_settings& settings)
{
    const Index antennas = limiter.antennas(), checks = check_check_symbols(settings.check_symbols);
    if (settings.shifters && checks > 0)
        refuse("check_symbols is ", checks,
               "; expected 0 behind phase shifters, which cannot send "
               "beams that are orthogonal to the channel");
    if (settings.shifters)
        shifter_network(*settings.shifters, antennas).check_users(settings.users);
    if (settings.ofdm)
        return make_ofdm_waveform(block, limiter, settings);
    const Index length = settings.timing.frame_length, longest = air::longest_frame(antennas);
    const Index shortest = antennas + checks + usual_references + 1;
    if (length < shortest || length > longest)
        refuse("frame_length is ", length, "; with ", antennas, " antennas, expected ", shortest,
               " (a sounding", checks > 0 ? ", the check symbols" : "", " and some data) to ",
               longest);
    return std::make_unique<carrier_waveform>(block, limiter, settings, length);
}

} // namespace gr::optipilot
