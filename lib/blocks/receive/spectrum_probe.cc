// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/spectrum_probe.h>

#include "blocks/base/joining_block.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class spectrum_probe_impl final : public spectrum_probe, public joining_block
{
public:
    spectrum_probe_impl(const antenna_array& array, Index points)
        : gr::block("spectrum_probe", no_ports(),
                    gr::io_signature::make(1, 4, static_cast<int>(points * sizeof(float)))),
          joining_block(name::truth, name::estimate, 1024),
          d_beams(array.steering(rvector::LinSpaced(points, -pi / 2.0, pi / 2.0)))
    {
    }

    int general_work(int, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        if (!std::exchange(d_fresh, false))
            return 0;
        constexpr double floor = 1e-20; // plots cannot take −∞
        for (std::size_t port = 0; port < outputs.size(); ++port) {
            const view& shown = port % 2 == 0 ? d_truth : d_estimate;
            const rvector power = port < 2 ? spectrum(shown) : spikes(shown);
            Eigen::Map<Eigen::ArrayXf>(static_cast<float*>(outputs[port]), power.size()) =
                (10.0 * power.array().max(floor).log10()).cast<float>();
        }
        return 1;
    }

private:
    struct view {
        cvector channel;
        std::optional<formats::directions> paths;
    };

    view read(const pmt::pmt_t& message) const
    {
        return {formats::read_channel(message, d_beams.rows()), formats::read_paths(message)};
    }

    void join(const pmt::pmt_t& truth, const pmt::pmt_t& report) override
    {
        if (is_overtaken(formats::read_frame(report)))
            return;
        std::tie(d_truth, d_estimate) = std::pair(read(truth), read(report));
        const complex scale = formats::air_scale(report, d_estimate.channel, d_truth.channel);
        d_estimate.channel *= scale;
        if (d_estimate.paths)
            *d_estimate.paths->gains *= scale;
        d_fresh = true;
    }

    rvector spectrum(const view& shown) const
    {
        return adjoint_product(d_beams, shown.channel).cwiseAbs2();
    }

    rvector spikes(const view& shown) const
    {
        rvector power = rvector::Zero(d_beams.cols());
        for (Index l = 0; shown.paths && l < shown.paths->azimuths.size(); ++l) {
            const double place = std::asin(std::sin(shown.paths->azimuths[l])) / pi + 0.5;
            power[std::lround(place * double(power.size() - 1))] +=
                std::norm((*shown.paths->gains)[l]);
        }
        return power;
    }

    const cmatrix d_beams;
    view d_truth, d_estimate;
    bool d_fresh = false;
};

} // namespace

spectrum_probe::sptr spectrum_probe::make(const antenna_array& array, Index points)
{
    return gnuradio::make_block_sptr<spectrum_probe_impl>(array,
                                                          check_range("points", points, 2, 8192));
}

} // namespace gr::optipilot
