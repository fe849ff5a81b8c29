// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_estimator.h>

#include "blocks/base/joining_block.h"
#include "blocks/messages/journal.h"
#include "core/estimation/settings.h"
#include "core/numeric/checks.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

class channel_estimator_impl final : public channel_estimator, public joining_block
{
public:
    channel_estimator_impl(const antenna_array& array, const estimator_settings& settings,
                           Index max_backlog)
        : gr::block("channel_estimator", no_ports(), no_ports()),
          joining_block(name::sent, name::feedback, max_backlog), d_array(array.clone())
    {
        d_settings.ofdm = settings.ofdm;
        set_method(settings.kind);
        set_noise_variance(settings.noise_variance);
        set_search_beamwidths(settings.search_beamwidths);
        message_port_register_out(name::estimate);
    }

    void set_method(method kind) override
    {
        const std::lock_guard lock(d_mutex);
        estimator_settings changed = d_settings;
        changed.kind = kind;
        check_estimator(*d_array, changed);
        d_settings.kind = kind;
        d_changed = true;
    }

    void set_noise_variance(std::optional<double> noise_variance) override
    {
        check_noise_variance(noise_variance);
        const std::lock_guard lock(d_mutex);
        d_settings.noise_variance = noise_variance;
        d_changed = true;
    }

    void set_search_beamwidths(double search_beamwidths) override
    {
        const std::lock_guard lock(d_mutex);
        d_settings.search_beamwidths = check_search_width(search_beamwidths);
        d_changed = true;
    }

private:
    void join(const pmt::pmt_t& sent, const pmt::pmt_t& feedback) override
    {
        std::unique_lock lock(d_mutex);
        estimator_settings settings = d_settings;
        if (std::exchange(d_changed, false))
            d_journal.configure(settings);
        lock.unlock();
        if (!settings.noise_variance)
            settings.noise_variance = formats::read_noise_variance(feedback);
        const formats::directions prior = settings.kind == method::least_squares
                                              ? formats::directions{}
                                              : formats::read_azimuths(sent);
        const estimate result = estimate_channel(
            *d_array, formats::read_pilots(sent, d_array->antennas()),
            formats::read_observations(feedback), prior.azimuths, settings, {}, prior.elevations);
        publish(name::estimate,
                d_journal.annotate(formats::write_estimate(result, sent), sent, feedback));
        d_journal.turn_page();
    }

    const antenna_array::sptr d_array;
    estimator_settings d_settings;
    bool d_changed = true;
    formats::journal d_journal;
};

} // namespace

channel_estimator::sptr channel_estimator::make(const antenna_array& array,
                                                const estimator_settings& settings,
                                                Index max_backlog)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(array, settings, max_backlog);
}

} // namespace gr::optipilot
