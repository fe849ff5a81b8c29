// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/calibration_corrector.h>

#include "core/numeric/checks.h"
#include "gain_corrector.h"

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
          d_corrector(*this, antennas, {gains}, false), d_antennas(antennas)
    {
        ask_for_wide_buffer(antennas);
    }

    void set_calibration(const cvector& gains) override { d_corrector.offer_calibration({gains}); }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const Eigen::VectorXcf old_weights = d_corrector.correction();
        const Index change = switch_at_frame(items);
        // An item a call, so that rounding does not depend on how the stream is cut.
        for (Index item = 0; item < items; ++item)
            volk_32fc_x2_multiply_32fc_u(
                out + item * d_antennas, in + item * d_antennas,
                (item < change ? old_weights : d_corrector.correction()).data(),
                static_cast<unsigned>(d_antennas));
        return items;
    }

private:
    /// Adopts the gains that wait, if a frame starts among these items. Returns where.
    Index switch_at_frame(int items)
    {
        if (!d_corrector.calibration_waits())
            return items;
        for (const gr::tag_t& tag : input_tags(items)) {
            formats::frame_number frame = 0;
            if (!pmt::eq(tag.key, name::frame) ||
                !attempt("bad_tags", tag.key, [&] { frame = formats::read_frame(tag.value); }))
                continue;
            d_corrector.apply_calibration(frame);
            return static_cast<Index>(tag.offset - nitems_read(0));
        }
        return items;
    }

    gain_corrector d_corrector;
    const Index d_antennas;
};

} // namespace

calibration_corrector::sptr calibration_corrector::make(Index antennas, const cvector& gains)
{
    check_range("antennas", antennas, 1, antenna_limit);
    return gnuradio::make_block_sptr<calibration_corrector_impl>(antennas, gains);
}

} // namespace gr::optipilot
