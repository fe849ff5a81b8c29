// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_tracker.h>

#include "joining_block.h"
#include "journal.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class channel_tracker_impl final : public channel_tracker, public joining_block
{
public:
    channel_tracker_impl(const ula& array, const tracker_settings& settings, Index max_backlog,
                         double cpu_share)
        : gr::block("channel_tracker", no_ports(), no_ports()),
          joining_block(name::sent, name::feedback, max_backlog, cpu_share),
          d_antennas(array.antennas()), d_tracker(array, settings)
    {
        d_journal.configure(settings);
        message_port_register_out(name::pilots);
        message_port_register_out(name::estimate);
        add_input(name::azimuths, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            const rvector azimuths = formats::read_azimuths(message).azimuths;
            d_tracker.hint(azimuths);
            d_journal.hint(azimuths);
        });
        add_input(name::sound, [this](const pmt::pmt_t&) {
            const std::lock_guard lock(d_mutex);
            d_tracker.request_sounding();
            d_journal.request_sounding();
        });
    }

    void set_strategy(strategy kind) override { change(&tracker_settings::kind, kind); }

    void set_noise_variance(std::optional<double> noise_variance) override
    {
        change(&tracker_settings::noise_variance, noise_variance);
    }

    void set_pilot_budget(Index pilot_budget) override
    {
        change(&tracker_settings::pilot_budget, pilot_budget);
    }

    void set_reacquire_every(std::optional<Index> reacquire_every) override
    {
        change(&tracker_settings::reacquire_every, reacquire_every);
    }

    tracker_state state() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tracker.state();
    }

    rvector azimuths() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tracker.azimuths();
    }

    bool start() override
    {
        on_outcome(formats::no_frame);
        return joining_block::start();
    }

private:
    template <typename Value>
    void change(Value tracker_settings::*setting, const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        tracker_settings settings = d_tracker.settings();
        settings.*setting = value;
        d_tracker.configure(settings);
        d_journal.configure(settings);
    }

    bool is_precious(const pmt::pmt_t& sent) const override
    {
        return pmt::eq(pmt::dict_ref(sent, name::once, pmt::PMT_F), pmt::PMT_T);
    }

    void on_passed(const pmt::pmt_t& sent) override
    {
        const std::lock_guard lock(d_mutex);
        const Index symbols = formats::read_pilot_length(sent, d_antennas);
        d_tracker.spend(symbols);
        d_journal.spend(symbols);
    }

    void join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) override
    {
        const std::lock_guard lock(d_mutex);
        const estimate result = d_tracker.update(formats::read_observations(feedback),
                                                 formats::read_pilots(sent, d_antennas));
        if (is_heard(name::estimate)) {
            const pmt::pmt_t message =
                formats::write_estimate(result, sent, to_string(d_tracker.state()));
            message_port_pub(name::estimate, d_journal.annotate(message, sent, feedback));
        }
        d_journal.turn_page();
        if (!is_overtaken(formats::read_frame(sent)) && !d_tracker.settings().ofdm)
            d_channel = result.channel;
    }

    void on_outcome(frame_number frame) override
    {
        const std::lock_guard lock(d_mutex);
        // A free-running inserter repeats a design until the next arrives: too dear for a
        // sounding, unless there is nothing better to send.
        const bool once = d_tracker.wants_sounding() && frame != formats::no_frame &&
                          d_tracker.settings().kind != strategy::least_squares;
        const cmatrix pilots = d_tracker.issue();
        d_journal.issue();
        message_port_pub(name::pilots, formats::write_design(pilots, d_tracker.azimuths(), frame,
                                                             once, d_channel));
    }

    const Index d_antennas;
    tracker d_tracker;
    formats::journal d_journal; // of every call that changes d_tracker
    cvector d_channel;          // the newest estimate
};

} // namespace

channel_tracker::sptr channel_tracker::make(const ula& array, const tracker_settings& settings,
                                            Index max_backlog, double cpu_share)
{
    return gnuradio::make_block_sptr<channel_tracker_impl>(array, settings, max_backlog, cpu_share);
}

} // namespace gr::optipilot
