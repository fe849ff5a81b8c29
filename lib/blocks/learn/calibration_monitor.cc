// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/calibration_monitor.h>

#include "core/calibration/gain_fit.h"
#include "core/calibration/phase_watch.h"
#include "core/numeric/checks.h"
#include "sounding_block.h"

#include <atomic>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr double all_clear = 0.5;   // the misfit below which a warning ends
constexpr double dead_misfit = 2.0; // at least, while an antenna is dead
// Soundings that are closer in frames see the same fading, which would look like a lasting error.
constexpr Index least_spacing = 8;
constexpr Index haste = 8; // times as many soundings, while one looks wrong

class calibration_monitor_impl final : public calibration_monitor, public sounding_block
{
public:
    calibration_monitor_impl(Index antennas, Index interval)
        : gr::block("calibration_monitor", no_ports(), no_ports()), sounding_block(antennas),
          d_interval(check_count("interval", interval)), d_watch(antennas)
    {
        declare_counters({"warnings", "requests"});
        message_port_register_out(name::warning);
        // While a calibration is being measured, it is no news that the old one does not fit.
        add_input(name::measure, [this](const pmt::pmt_t& request) {
            if (formats::find(request, name::measure))
                d_watch.clear();
        });
    }

    bool fits() const override { return d_fits; }
    double misfit() const override { return d_misfit; }

private:
    void on_applied(const formats::calibration&) override
    {
        d_watch.clear();
        d_misfit = 0.0;
        d_fits = true;
        d_hurried = false;
    }

    void on_frame() override { ++d_waited; }

    bool wants_sounding() override
    {
        if (d_interval == 0 || d_antennas < phase_watch::least_antennas ||
            d_waited < std::max(d_hurried ? d_interval / haste : d_interval, least_spacing))
            return false;
        count("requests");
        d_waited = 0;
        return true;
    }

    void on_sounding(const heard_sounding& heard, frame_number frame) override
    {
        if (std::abs(frame - d_judged) < least_spacing)
            return;
        d_judged = frame;
        d_waited = 0;
        d_watch.add(heard.channel);
        const std::vector<Index> dead = d_watch.dead();
        const double misfit = d_misfit =
            std::max(d_watch.misfit(), dead.empty() ? 0.0 : dead_misfit);
        if (d_fits && misfit > 1.0) {
            d_fits = false;
            publish(name::warning, formats::write_warning(misfit, frame, dead));
            complain("warnings", dead.empty()
                                     ? text("by frame ", frame,
                                            " the antennas' phases no longer fit; calibrate again")
                                     : text("by frame ", frame, " the user no longer hears ",
                                            name_antennas(dead), "; check the cables"));
        } else if (misfit < all_clear) {
            d_fits = true;
        }
        d_hurried = d_fits && d_watch.is_suspicious();
    }

    const Index d_interval;
    phase_watch d_watch;
    Index d_waited = 0; // frames since the last sounding or request
    frame_number d_judged = -least_spacing;
    bool d_hurried = false;
    std::atomic<bool> d_fits = true;
    std::atomic<double> d_misfit = 0.0;
};

} // namespace

calibration_monitor::sptr calibration_monitor::make(Index antennas, Index interval)
{
    return gnuradio::make_block_sptr<calibration_monitor_impl>(antennas, interval);
}

} // namespace gr::optipilot
