// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_simulator.h>

#include "channel_block.h"
#include "core/checks.h"
#include "core/multipath.h"

namespace gr::optipilot
{
namespace
{

class channel_simulator_impl final : public channel_simulator, public channel_block
{
public:
    channel_simulator_impl(const ula& array, const path_set& paths, double snr_db,
                           double sample_rate, Index seed, Index update_interval)
        : gr::block("channel_simulator", complex_port(array.antennas()), complex_port()),
          channel_block(array.antennas(), snr_db, seed, update_interval), d_array(array),
          d_sample_rate(check_between("sample_rate", sample_rate, 1e-3, 1e15)),
          d_model(static_cast<std::uint64_t>(seed))
    {
        set_paths(paths);
    }

    void set_paths(const path_set& paths) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.set_paths(paths.azimuths, paths.gains, paths.doppler_hz, paths.drift);
    }

    void set_snr_db(double snr_db) override { store_snr_db(snr_db); }

    void set_blockage_db(double blockage_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.set_blockage_db(blockage_db);
    }

    void set_events(const path_events& events) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.set_events(events);
    }

private:
    bool advance(snapshot& now, Index samples, bool) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.advance(static_cast<double>(samples) / d_sample_rate);
        const formats::directions& paths =
            now.paths.emplace(formats::directions{d_model.azimuths(), d_model.gains()});
        now.channel = (d_array.steering(paths.azimuths) * *paths.gains).cast<gr_complex>();
        now.mean_energy = d_model.mean_energy();
        return true;
    }

    const ula d_array;
    const double d_sample_rate;
    multipath d_model;
};

} // namespace

channel_simulator::sptr channel_simulator::make(const ula& array, const path_set& paths,
                                                double snr_db, double sample_rate, Index seed,
                                                Index update_interval, double blockage_db,
                                                const path_events& events)
{
    const auto block = gnuradio::make_block_sptr<channel_simulator_impl>(
        array, paths, snr_db, sample_rate, seed, update_interval);
    block->set_blockage_db(blockage_db);
    block->set_events(events);
    return block;
}

} // namespace gr::optipilot
