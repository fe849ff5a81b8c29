// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/spectrum_probe.h>

#include "blocks/base/joining_block.h"
#include "core/model/manifold.h"
#include "core/model/spectrum.h"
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
    spectrum_probe_impl(const antenna_array& array, Index points, bool over_elevation)
        : gr::block("spectrum_probe", no_ports(),
                    gr::io_signature::make(1, 4, static_cast<int>(points * sizeof(float)))),
          joining_block(name::truth, name::estimate, 1024), d_array(array.clone()),
          d_points(points), d_over_elevation(over_elevation)
    {
        const auto angles = [](Index count) -> rvector {
            return rvector::LinSpaced(count, -pi / 2.0, pi / 2.0);
        };
        if (array.axes() == 1) {
            d_beams = over_elevation ? array.steering(rvector::Zero(points), angles(points))
                                     : array.steering(angles(points));
            return;
        }
        constexpr Index across = 181;
        d_grid.emplace(*d_array, 8);
        d_bins.resize(across, points);
        const rvector along = angles(points), other = angles(across);
        for (Index k = 0; k < points; ++k) {
            const rvector own = rvector::Constant(across, along[k]);
            const rmatrix cosines =
                over_elevation ? cosines_of(array, other, own) : cosines_of(array, own, other);
            for (Index l = 0; l < across; ++l)
                d_bins(l, k) = d_grid->nearest_bin(direction_at(cosines, l, array.axes()));
        }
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
        return {formats::read_channel(message, d_array->antennas()), formats::read_paths(message)};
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

    rvector spectrum(const view& shown)
    {
        if (!d_grid)
            return path_powers(adjoint_product(d_beams, shown.channel), d_points);
        const rvector power = d_grid->power_by_direction(shown.channel);
        return rvector::NullaryExpr(d_points,
                                    [&](Index k) { return power(d_bins.col(k)).maxCoeff(); });
    }

    rvector spikes(const view& shown) const
    {
        rvector power = rvector::Zero(d_points);
        for (Index l = 0; shown.paths && l < shown.paths->azimuths.size(); ++l) {
            const rvector& angles =
                d_over_elevation ? shown.paths->elevations : shown.paths->azimuths;
            const double place =
                std::asin(std::sin(angles.size() > 0 ? angles[l] : 0.0)) / pi + 0.5;
            power[std::lround(place * double(power.size() - 1))] +=
                by_polarization(*shown.paths->gains, shown.paths->azimuths.size())
                    .row(l)
                    .squaredNorm();
        }
        return power;
    }

    const antenna_array::sptr d_array;
    const Index d_points;
    const bool d_over_elevation;
    cmatrix d_beams;                      // of a line of antennas
    std::optional<angle_spectrum> d_grid; // of any other array, with the bins behind each point
    matrix_of<Index> d_bins;
    view d_truth, d_estimate;
    bool d_fresh = false;
};

} // namespace

spectrum_probe::sptr spectrum_probe::make(const antenna_array& array, Index points,
                                          const std::string& angle)
{
    return gnuradio::make_block_sptr<spectrum_probe_impl>(
        array, check_range("points", points, 2, 8192),
        check_choice("angle", angle, {"azimuth", "elevation"}) == 1);
}

} // namespace gr::optipilot
