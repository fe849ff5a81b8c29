// SPDX-License-Identifier: GPL-3.0-or-later
#include "shifter_formats.h"

#include "values.h"

namespace gr::optipilot::formats
{

pmt::pmt_t write_phases(const shifter_steps& steps)
{
    return pmt::init_u8vector(static_cast<std::size_t>(steps.size()), steps.data());
}

shifter_steps read_phases(const pmt::pmt_t& value, const shifter_network& network)
{
    if (!pmt::is_u8vector(value))
        refuse("phases is ", describe(value), "; expected a vector of bytes");
    std::size_t size = 0;
    const std::uint8_t* first = pmt::u8vector_elements(value, size);
    if (static_cast<Index>(size) != network.size())
        refuse("phases has ", size, " entries, and this block has ", network.size(), " shifters");
    const shifter_steps steps = shifter_steps::Map(first, network.size());
    check_range("a phase's step", steps.maxCoeff(), 0, network.levels() - 1);
    return steps;
}

pmt::pmt_t write_phases(frame_number frame, std::uint64_t start,
                        const std::vector<air::phase_change>& changes, Index bits)
{
    std::vector<std::uint32_t> offsets;
    std::vector<std::uint8_t> phases;
    for (const auto& [sample, steps] : changes) {
        offsets.push_back(static_cast<std::uint32_t>(sample));
        phases.insert(phases.end(), steps.begin(), steps.end());
    }
    return dictionary({{name::phase_bits, write_count(bits)},
                       {name::phases, pmt::init_u8vector(phases.size(), phases)},
                       {name::offsets, pmt::init_u32vector(offsets.size(), offsets)},
                       {name::start, pmt::from_uint64(start)},
                       {name::frame, write_count(frame)}});
}

} // namespace gr::optipilot::formats
