// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/error_probe.h>

#include "blocks/base/joining_block.h"
#include "core/estimation/path_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/checks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/optipilot/core/design.h>

#include <array>
#include <limits>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A ratio of two sums, which may forget.
struct ratio {
    double top = 0.0, bottom = 0.0;

    void add(double more_top, double more_bottom, double keep = 1.0)
    {
        if (std::isfinite(more_top)) {
            top = keep * top + more_top;
            bottom = keep * bottom + more_bottom;
        }
    }
    double value() const { return top / bottom; }
    double db() const { return 10.0 * std::log10(value()); }
};

struct totals {
    ratio error, bound, pilots;

    void add(const formats::frame_error& frame, double keep)
    {
        error.add(frame.error, frame.energy, keep);
        bound.add(frame.crb, frame.energy, keep);
        pilots.add(static_cast<double>(frame.pilot_length), 1.0, keep);
    }
};

class error_probe_impl final : public error_probe, public joining_block
{
public:
    error_probe_impl(const antenna_array& array, Index average, const std::optional<band>& ofdm)
        : gr::block("error_probe", no_ports(), gr::io_signature::make(0, 4, sizeof(float))),
          joining_block(name::truth, name::estimate, 1024), d_array(array.clone()), d_band(ofdm),
          d_keep(1.0 - 1.0 / static_cast<double>(check_count("average", average, 1)))
    {
        declare_counters({"unidentifiable", "dropped_items"});
        message_port_register_out(name::error);
    }

    double nmse_db() const override { return whole_run().error.db(); }
    double crb_db() const override { return whole_run().bound.db(); }
    double mean_pilots() const override { return whole_run().pilots.value(); }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        int written = 0;
        for (; written < room && !d_items.empty(); ++written, d_items.pop_front())
            for (std::size_t port = 0; port < outputs.size(); ++port)
                static_cast<float*>(outputs[port])[written] = d_items.front()[port];
        return written;
    }

private:
    totals whole_run() const
    {
        const std::lock_guard lock(d_mutex);
        return d_whole;
    }

    /// The bound at the true paths. A replayed channel has none, so the estimate's paths are
    /// fitted to it without noise.
    /// \param best for the optimal pilots of the same energy, in place of those sent
    double bound(const pmt::pmt_t& truth, const pmt::pmt_t& report, const cvector& channel,
                 const cmatrix& pilots, bool best = false)
    {
        const double noise_variance = formats::read_number(truth, name::noise_variance);
        if (d_band) {
            const auto paths = formats::read_paths(formats::read_paths(truth) ? truth : report);
            if (!paths || paths->azimuths.size() == 0)
                return infinity;
            return crb(*d_array, *d_band,
                       best ? design_pilots(*d_array, *d_band, paths->azimuths, strategy::robust,
                                            pilots.squaredNorm())
                            : pilots,
                       paths->azimuths, paths->delays, *paths->gains, noise_variance);
        }
        const auto at = [&](const rvector& azimuths, const cvector& gains) {
            return crb(*d_array,
                       best ? design_pilots(*d_array, azimuths, strategy::minimal,
                                            pilots.squaredNorm(), gains)
                            : pilots,
                       azimuths, gains, noise_variance);
        };
        const Index antennas = d_array->antennas();
        const auto found = formats::read_paths(report);
        if (!found || found->azimuths.size() == 0) {
            if (pilots.cols() < antennas)
                return infinity;
            const estimator_settings plain{method::least_squares, noise_variance};
            return estimate_channel(*d_array, pilots, cvector::Zero(pilots.cols()), {}, plain)
                .predicted_error;
        }
        if (const auto paths = formats::read_paths(truth))
            return paths->azimuths.size() == 0 ? infinity : at(paths->azimuths, *paths->gains);
        path_fit fit({*d_array, nullptr, channel},
                     {sines_of(found->azimuths), 0.25 * d_array->beamwidth()});
        fit.search_by_newton(4);
        return at(azimuths_of(fit.sines()), fit.gains());
    }

    void join(const pmt::pmt_t& truth, const pmt::pmt_t& report) override
    {
        const Index subcarriers = d_band ? d_band->subcarriers() : 1;
        const cvector channel = formats::read_channel(truth, d_array->antennas(), subcarriers);
        const cmatrix pilots = formats::read_pilots(report, d_array->antennas());
        const formats::frame_error frame{
            formats::read_frame(report),
            (formats::read_channel(report, d_array->antennas(), subcarriers) - channel)
                    .squaredNorm() /
                subcarriers,
            channel.squaredNorm() / subcarriers,
            bound(truth, report, channel, pilots),
            formats::read_number(report, name::predicted_error),
            pilots.cols()};
        if (!std::isfinite(frame.crb))
            count("unidentifiable");
        {
            const std::lock_guard lock(d_mutex);
            d_whole.add(frame, 1.0);
        }
        message_port_pub(name::error, formats::write_error(frame));
        if (detail()->noutputs() > 3)
            d_best.add(bound(truth, report, channel, pilots, true), frame.energy, d_keep);
        if (detail()->noutputs() > 0)
            queue_item(frame);
    }

    void queue_item(const formats::frame_error& frame)
    {
        constexpr std::size_t most_waiting = 1 << 16;
        if (d_items.size() == most_waiting) {
            d_items.pop_front();
            count("dropped_items");
        }
        d_recent.add(frame, d_keep);
        // Plots cannot take what is not finite.
        const auto plottable = [](double db) {
            return std::isnan(db) ? 0.0f : static_cast<float>(std::clamp(db, -200.0, 200.0));
        };
        d_items.push_back({plottable(d_recent.error.db()), plottable(d_recent.bound.db()),
                           static_cast<float>(d_recent.pilots.value()), plottable(d_best.db())});
    }

    const antenna_array::sptr d_array;
    const std::optional<band> d_band;
    const double d_keep;
    totals d_whole, d_recent;
    ratio d_best;
    std::deque<std::array<float, 4>> d_items;
};

} // namespace

error_probe::sptr error_probe::make(const antenna_array& array, Index average,
                                    const std::optional<band>& ofdm)
{
    return gnuradio::make_block_sptr<error_probe_impl>(array, average, ofdm);
}

} // namespace gr::optipilot
