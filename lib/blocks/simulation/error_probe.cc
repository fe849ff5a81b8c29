// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/error_probe.h>

#include "blocks/base/joining_block.h"
#include "blocks/messages/forecast_formats.h"
#include "core/estimation/path_fit.h"
#include "core/model/manifold.h"
#include "core/numeric/checks.h"
#include "in_use_meter.h"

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

/// Channel entries in the truths that may wait for their estimates: 32 MiB of them.
constexpr Index history_entries = 1 << 22;
/// Frames of them at most, since each also costs some hundred bytes of its own.
constexpr Index longest_history = 1 << 16;
/// Waiting estimates beyond which the bound, which is most of the work, is left out to catch up.
constexpr std::size_t longest_backlog = 4096;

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
        : gr::block("error_probe", no_ports(), gr::io_signature::make(0, 5, sizeof(float))),
          joining_block(name::truth, name::estimate, usual_history), d_array(array.clone()),
          d_band(ofdm), d_keep(1.0 - 1.0 / static_cast<double>(check_count("average", average, 1))),
          d_history(std::clamp<Index>(history_entries / (array.antennas() * subcarriers()),
                                      usual_history, longest_history))
    {
        declare_counters({"unidentifiable", "without_bound", "dropped_items", "dropped_sent"});
        keep_history(d_history);
        add_input(name::sent, [this](const pmt::pmt_t& sent) { take_sent(sent); });
        message_port_register_out(name::error);
    }

    double nmse_db() const override { return whole_run().error.db(); }
    double crb_db() const override { return whole_run().bound.db(); }
    double mean_pilots() const override { return whole_run().pilots.value(); }

    double in_use_nmse_db() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_hears_sent ? ratio{d_in_use.error(d_user), d_in_use.energy}.db() : NAN;
    }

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

    Index subcarriers() const { return d_band ? d_band->subcarriers() : 1; }

    // Leaving the bound out is enough to catch up, and then every frame is compared.
    bool is_unskippable(const pmt::pmt_t&) const override { return true; }

    // The inserter ends before the channel and the estimator do.
    bool expects_more(int dones) override
    {
        return (d_hears_sent && dones < 2) || joining_block::expects_more(dones - d_hears_sent);
    }

    void take_sent(const pmt::pmt_t& sent)
    {
        const frame_number frame = formats::read_frame(sent);
        if (!d_band) // with which nothing is precoded
            d_meter.expect(frame, formats::read_in_use(sent, d_array->antennas()));
        while (d_meter.waiting() > d_history && !has_messages(name::truth) && !d_has_truth) {
            d_meter.drop_oldest();
            complain("dropped_sent", text("no truth has come for ", d_history, " sent frames"));
        }
        const std::lock_guard lock(d_mutex);
        d_hears_sent = true;
    }

    /// Scores the frame's channel in use, which needs no estimate: feedback may be lost.
    pmt::pmt_t on_record(const pmt::pmt_t& truth) override
    {
        if (d_band)
            return truth;
        cvector channel;
        try {
            channel = formats::read_channel(truth, d_array->antennas());
        } catch (const std::invalid_argument&) { // join() says why
            return truth;
        }
        // A frame is announced before it reaches the channel, but ports are served in any order.
        d_has_truth = true;
        drain(name::sent);
        d_has_truth = false;
        const frame_number frame = formats::read_frame(truth);
        const in_use_meter::score score = d_meter.measure(frame, channel);
        if (frame >= first_in_use_frame) {
            const std::lock_guard lock(d_mutex);
            d_in_use.add(score);
        }
        return d_hears_sent ? pmt::acons(name::in_use, pmt::make_any(score), truth) : truth;
    }

    /// The bound at the true paths. A replayed channel has none, so the estimate's paths are
    /// fitted to it without noise.
    /// \param best for the optimal pilots of the same energy, in place of those sent
    double bound(const pmt::pmt_t& truth, const pmt::pmt_t& report, const cvector& channel,
                 const cmatrix& pilots, double noise_variance, bool best = false)
    {
        const auto known = formats::read_paths(truth), found = formats::read_paths(report);
        try {
            return bound(known, found, channel, pilots, noise_variance, best);
        } catch (const std::invalid_argument&) { // pilots of low rank, or a channel that has faded
            return infinity;
        }
    }

    double bound(const std::optional<formats::directions>& known,
                 const std::optional<formats::directions>& found, const cvector& channel,
                 const cmatrix& pilots, double noise_variance, bool best)
    {
        if (d_band) {
            const auto& paths = known ? known : found;
            if (!paths || paths->azimuths.size() == 0)
                return infinity;
            return crb(*d_array, *d_band,
                       best ? design_pilots(*d_array, *d_band, paths->azimuths, strategy::robust,
                                            pilots.squaredNorm(), paths->elevations)
                            : pilots,
                       paths->azimuths, paths->delays, *paths->gains, noise_variance,
                       paths->elevations);
        }
        const auto at = [&](const rvector& azimuths, const rvector& elevations,
                            const cvector& gains) {
            return crb(*d_array,
                       best ? design_pilots(*d_array, azimuths, strategy::minimal,
                                            pilots.squaredNorm(), gains, elevations)
                            : pilots,
                       azimuths, gains, noise_variance, elevations);
        };
        const Index antennas = d_array->antennas();
        if (!found || found->azimuths.size() == 0) {
            if (pilots.cols() < antennas)
                return infinity;
            const estimator_settings plain{method::least_squares, noise_variance};
            return estimate_channel(*d_array, pilots, cvector::Zero(pilots.cols()), {}, plain)
                .predicted_error;
        }
        if (known)
            return known->azimuths.size() == 0
                       ? infinity
                       : at(known->azimuths, known->elevations, *known->gains);
        path_fit fit({*d_array, nullptr, channel},
                     exact_prior(cosines_of(*d_array, found->azimuths, found->elevations), 0.25));
        fit.search_by_newton(4);
        const auto [azimuths, elevations] = angles_of(*d_array, fit.places());
        return at(azimuths, elevations, fit.gains());
    }

    void join(const pmt::pmt_t& truth, const pmt::pmt_t& report) override
    {
        const Index subcarriers = this->subcarriers();
        const bool behind = backlog() > longest_backlog;
        const cvector channel = formats::read_channel(truth, d_array->antennas(), subcarriers);
        const cmatrix pilots = formats::read_pilots(report, d_array->antennas());
        const cvector found = formats::read_channel(report, d_array->antennas(), subcarriers);
        const complex scale = formats::air_scale(report, found, channel);
        const double noise =
            formats::find(report, name::reported_noise_variance)
                ? std::norm(scale) * formats::read_number(report, name::reported_noise_variance)
                : formats::read_number(truth, name::noise_variance);
        const formats::frame_error frame{
            formats::read_frame(report),
            (scale * found - channel).squaredNorm() / subcarriers,
            channel.squaredNorm() / subcarriers,
            behind ? NAN : bound(truth, report, channel, pilots, noise),
            std::norm(scale) * formats::read_number(report, name::predicted_error),
            pilots.cols()};
        if (!std::isfinite(frame.crb))
            count(behind ? "without_bound" : "unidentifiable");
        {
            const std::lock_guard lock(d_mutex);
            d_whole.add(frame, 1.0);
            d_user = formats::read_user(report);
        }
        publish(name::error, formats::write_error(frame));
        if (detail()->noutputs() > 3 && !behind)
            d_best.add(bound(truth, report, channel, pilots, noise, true), frame.energy, d_keep);
        if (const pmt::pmt_t kept = formats::find(truth, name::in_use); kept && pmt::is_any(kept)) {
            const auto score = boost::any_cast<in_use_meter::score>(pmt::any_ref(kept));
            d_recent_in_use.add(score.error(d_user), score.energy, d_keep);
        }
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
                           static_cast<float>(d_recent.pilots.value()), plottable(d_best.db()),
                           plottable(d_recent_in_use.db())});
    }

    const antenna_array::sptr d_array;
    const std::optional<band> d_band;
    const double d_keep;
    const std::size_t d_history;
    totals d_whole, d_recent;
    ratio d_best, d_recent_in_use;
    in_use_meter d_meter;
    in_use_meter::score d_in_use; // for every user, since only the estimates say whose truth it is
    Index d_user = 0;
    bool d_hears_sent = false;
    bool d_has_truth = false; // in hand, for which the oldest sent frame may be waiting
    std::deque<std::array<float, 5>> d_items;
};

} // namespace

error_probe::sptr error_probe::make(const antenna_array& array, Index average,
                                    const std::optional<band>& ofdm)
{
    return gnuradio::make_block_sptr<error_probe_impl>(array, average, ofdm);
}

} // namespace gr::optipilot
