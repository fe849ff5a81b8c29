// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/azimuth_tagger.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

class azimuth_tagger_impl final : public azimuth_tagger, public one_to_one_block
{
public:
    azimuth_tagger_impl(Index vlen, const rvector& azimuths, const std::string& unit,
                        const std::string& reference, Index interval, const rvector& elevations)
        : gr::block("azimuth_tagger", complex_port(vlen), complex_port(vlen)),
          one_to_one_block({"tags"}), d_vlen(vlen),
          d_degrees(check_choice("unit", unit, {"radians", "degrees"}) == 1),
          d_from_axis(check_choice("reference", reference, {"broadside", "axis"}) == 1),
          d_interval(check_count("interval", interval))
    {
        if (azimuths.size() > 0)
            set_azimuths(azimuths, elevations);
        add_input(formats::name::azimuths, [this](const pmt::pmt_t& message) {
            const formats::directions paths = formats::read_azimuths(message);
            set_azimuths(paths.azimuths, paths.elevations);
        });
        ask_for_wide_buffer(vlen);
    }

    void set_azimuths(const rvector& azimuths, const rvector& elevations) override
    {
        check_finite_reals("azimuths", azimuths);
        rvector radians = azimuths;
        if (d_degrees)
            radians = azimuths.unaryExpr([](double x) { return std::fmod(x, 360.0) * pi / 180.0; });
        check_paths(radians);
        const rvector rises = elevations * (d_degrees ? pi / 180.0 : 1.0);
        check_elevations(rises, radians.size());
        for (double& angle : radians) {
            if (d_from_axis)
                angle = pi / 2.0 - angle;
            if (std::abs(angle) > pi / 2.0 &&
                rises.size() == 0) // a ULA cannot tell its back from its front
                angle = std::asin(std::sin(angle));
        }
        const std::lock_guard lock(d_mutex);
        d_value = formats::write_azimuths(radians, rises);
        d_until_tag = 0;
    }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        std::copy_n(static_cast<const gr_complex*>(inputs[0]), items * d_vlen,
                    static_cast<gr_complex*>(outputs[0]));
        const std::lock_guard lock(d_mutex);
        while (d_until_tag && *d_until_tag < items) {
            add_item_tag(0, nitems_written(0) + *d_until_tag, formats::name::azimuths, d_value);
            count("tags");
            d_until_tag = d_interval > 0 ? std::optional(*d_until_tag + d_interval) : std::nullopt;
        }
        if (d_until_tag)
            *d_until_tag -= items;
        return items;
    }

private:
    const Index d_vlen;
    const bool d_degrees, d_from_axis;
    const Index d_interval;
    pmt::pmt_t d_value;
    std::optional<Index> d_until_tag;
};

} // namespace

azimuth_tagger::sptr azimuth_tagger::make(Index vlen, const rvector& azimuths,
                                          const std::string& unit, const std::string& reference,
                                          Index interval, const rvector& elevations)
{
    check_range("vlen", vlen, 1, antenna_limit);
    return gnuradio::make_block_sptr<azimuth_tagger_impl>(vlen, azimuths, unit, reference, interval,
                                                          elevations);
}

} // namespace gr::optipilot
