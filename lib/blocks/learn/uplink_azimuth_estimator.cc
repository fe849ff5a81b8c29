// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/uplink_azimuth_estimator.h>

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "core/estimation/uplink.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

/// The same antennas, at a frequency that is so many times as high.
antenna_array::sptr at_frequency(const antenna_array& array, double ratio)
{
    check_count("antennas", array.per_polarization(), 2);
    const Index polarizations = array.polarizations();
    if (const auto* line = dynamic_cast<const ula*>(&array))
        return ula(line->per_polarization(), ratio * line->spacing(), polarizations).clone();
    if (const auto* plane = dynamic_cast<const upa*>(&array))
        return upa(plane->rows(), plane->columns(), ratio * plane->spacing(), polarizations)
            .clone();
    return general_array(ratio * array.positions(), polarizations).clone();
}

class uplink_azimuth_estimator_impl final : public uplink_azimuth_estimator, public one_to_one_block
{
public:
    uplink_azimuth_estimator_impl(const antenna_array& array, double carrier_ratio, Index snapshots,
                                  Index interval, Index max_paths, double dynamic_range_db)
        : gr::block("uplink_azimuth_estimator", complex_port(array.antennas()),
                    optional_complex_port(array.antennas())),
          one_to_one_block({"estimates", "without_signal", "bad_snapshots"}),
          d_uplink(at_frequency(array, check_between("carrier_ratio", carrier_ratio, 0.01, 100.0))),
          d_snapshots(array.antennas(), check_range("snapshots", snapshots, 8, 16384)),
          d_interval(interval == 0 ? snapshots : check_count("interval", interval, snapshots)),
          d_max_paths(check_range("max_paths", max_paths, 1, path_limit)),
          d_dynamic_range(std::pow(
              10.0, check_between("dynamic_range_db", dynamic_range_db, 0.0, 100.0) / 10.0))
    {
        message_port_register_out(name::azimuths);
        ask_for_wide_buffer(array.antennas());
    }

    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const Eigen::Map<const Eigen::MatrixXcf> in(static_cast<const gr_complex*>(inputs[0]),
                                                    d_uplink->antennas(), items);
        if (!outputs.empty())
            std::copy_n(in.data(), in.size(), static_cast<gr_complex*>(outputs[0]));
        for (Index read = 0; read < items;) {
            const bool collecting = d_position < d_snapshots.cols();
            const Index step =
                std::min((collecting ? d_snapshots.cols() : d_interval) - d_position, items - read);
            if (collecting)
                d_snapshots.middleCols(d_position, step) =
                    in.middleCols(read, step).cast<complex>();
            read += step;
            d_position += step;
            if (d_position == d_snapshots.cols())
                attempt("bad_snapshots", name::azimuths,
                        [&] { report(nitems_read(0) + read - 1, !outputs.empty()); });
            d_position %= d_interval;
        }
        return items;
    }

private:
    void report(std::uint64_t offset, bool tagging)
    {
        const auto [azimuths, elevations] =
            find_directions(*d_uplink, d_snapshots, d_max_paths, d_dynamic_range);
        count(azimuths.size() > 0 ? "estimates" : "without_signal");
        if (azimuths.size() == 0)
            return;
        const pmt::pmt_t value = formats::write_azimuths(azimuths, elevations);
        if (tagging)
            add_item_tag(0, offset, name::azimuths, value);
        publish(name::azimuths, value);
    }

    const antenna_array::sptr d_uplink;
    cmatrix d_snapshots;
    const Index d_interval, d_max_paths;
    const double d_dynamic_range;
    Index d_position = 0;
};

} // namespace

uplink_azimuth_estimator::sptr uplink_azimuth_estimator::make(const antenna_array& array,
                                                              double carrier_ratio, Index snapshots,
                                                              Index interval, Index max_paths,
                                                              double dynamic_range_db)
{
    return gnuradio::make_block_sptr<uplink_azimuth_estimator_impl>(
        array, carrier_ratio, snapshots, interval, max_paths, dynamic_range_db);
}

} // namespace gr::optipilot
