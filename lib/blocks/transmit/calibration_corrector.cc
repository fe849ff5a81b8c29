// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/calibration_corrector.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/calibration_formats.h"
#include "core/calibration/gain_fit.h"
#include "core/numeric/checks.h"

#include <volk/volk.h>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class calibration_corrector_impl final : public calibration_corrector, public one_to_one_block
{
public:
    calibration_corrector_impl(Index antennas, const cvector& gains)
        : gr::block("calibration_corrector", complex_port(antennas), complex_port(antennas)),
          one_to_one_block({"calibrations", "weak_calibrations"}), d_antennas(antennas)
    {
        set_calibration(gains);
        d_weights = d_next_weights;
        message_port_register_out(name::applied);
        add_input(name::calibration,
                  [this](const pmt::pmt_t& message) { take(formats::read_calibration(message)); });
        ask_for_wide_buffer(antennas);
    }

    void set_calibration(const cvector& gains) override
    {
        take(gains.size() > 0 ? gains : cvector::Ones(d_antennas));
    }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const Eigen::ArrayXcf old_weights = d_weights;
        const Index change = switch_at_frame(items);
        // An item a call, so that rounding does not depend on how the stream is cut.
        for (Index item = 0; item < items; ++item)
            volk_32fc_x2_multiply_32fc_u(out + item * d_antennas, in + item * d_antennas,
                                         (item < change ? old_weights : d_weights).data(),
                                         static_cast<unsigned>(d_antennas));
        return items;
    }

private:
    void take(const cvector& gains)
    {
        const correction found = correction_for(gains, d_antennas);
        if (!found.dead.empty())
            complain("weak_calibrations", describe_dead(found.dead));
        const std::lock_guard lock(d_mutex);
        d_next_gains = gains;
        d_next_weights = found.weights.cast<gr_complex>();
    }

    /// Adopts the gains that wait, if a frame starts among these items. Returns where.
    Index switch_at_frame(int items)
    {
        const std::lock_guard lock(d_mutex);
        if (!d_next_gains)
            return items;
        for (const gr::tag_t& tag : input_tags(items)) {
            formats::frame_number frame = 0;
            if (!pmt::eq(tag.key, name::frame) ||
                !attempt("bad_tags", tag.key, [&] { frame = formats::read_frame(tag.value); }))
                continue;
            message_port_pub(name::applied, formats::write_calibration(*d_next_gains, frame));
            d_weights = d_next_weights;
            d_next_gains.reset();
            count("calibrations");
            return static_cast<Index>(tag.offset - nitems_read(0));
        }
        return items;
    }

    const Index d_antennas;
    Eigen::ArrayXcf d_weights, d_next_weights;
    std::optional<cvector> d_next_gains;
};

} // namespace

calibration_corrector::sptr calibration_corrector::make(Index antennas, const cvector& gains)
{
    check_range("antennas", antennas, 1, antenna_limit);
    return gnuradio::make_block_sptr<calibration_corrector_impl>(antennas, gains);
}

} // namespace gr::optipilot
