// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_sizes.h"

#include "core/design/band_design.h"
#include "core/model/shifter_network.h"
#include "core/numeric/checks.h"
#include "core/precoding/check_symbols.h"
#include "core/precoding/precoding.h"

namespace gr::optipilot
{

std::optional<air::ofdm_layout> check_frame(Index antennas, const transmitter_settings& settings)
{
    const Index length = settings.timing.frame_length, longest = air::longest_frame(antennas);
    const Index checks = check_check_symbols(settings.check_symbols);
    check_shifters(settings.shifters, antennas, settings.ofdm);
    if (settings.shifters && checks > 0)
        refuse("check_symbols is ", checks,
               "; expected 0 behind phase shifters, which cannot send "
               "beams that are orthogonal to the channel");
    if (settings.shifters)
        shifter_network(*settings.shifters, antennas).check_users(settings.users);
    if (!settings.ofdm) {
        const Index shortest = antennas + checks + usual_references + 1;
        if (length < shortest || length > longest)
            refuse("frame_length is ", length, "; with ", antennas, " antennas, expected ",
                   shortest, " (a sounding", checks > 0 ? ", the check symbols" : "",
                   " and some data) to ", longest);
        return std::nullopt;
    }
    const band& ofdm = *settings.ofdm;
    air::check_air_band(ofdm);
    const Index size = ofdm.subcarriers();
    if (checks % air::check_step != 0 || checks > air::check_limit)
        refuse("check_symbols is ", checks, "; with a band, expected a multiple of ",
               air::check_step, " up to ", air::check_limit);
    if (length < size || length % size != 0 || length > longest)
        refuse("frame_length is ", length, "; with a band, expected a multiple of its ", size,
               " subcarriers, up to ", longest);
    const air::ofdm_layout layout(ofdm, length / size, settings.users);
    const Index pilots = sounding_elements(settings.pilot_budget);
    const Index symbols = std::max(
        layout.reference_symbols() + layout.pilot_symbols(pilots, checks) + 1,
        // A calibration's sounding is on one carrier, and takes the place of the OFDM symbols.
        (air::samples_per_symbol * (antennas + checks) - 1) / layout.symbol_length() + 1);
    if (layout.symbols() < symbols)
        refuse("frame_length is ", length, ", which is ", layout.symbols(),
               " OFDM symbols; the references, ", pilots, " pilots",
               checks > 0 ? ", the check symbols" : "", " and some data need ", symbols,
               ", or a frame_length of ", symbols * size);
    return layout;
}

} // namespace gr::optipilot
