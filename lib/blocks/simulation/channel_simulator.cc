// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_simulator.h>

#include "channel_block.h"
#include "core/model/depolarization.h"
#include "core/model/manifold.h"
#include "core/model/multipath.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

class channel_simulator_impl final : public channel_simulator, public channel_block
{
public:
    channel_simulator_impl(const antenna_array& array, const path_set& paths, double snr_db,
                           double sample_rate, Index seed, Index update_interval,
                           const std::optional<band>& ofdm)
        : gr::block("channel_simulator", complex_port(array.antennas()), complex_port()),
          channel_block(array.antennas(), snr_db, seed, update_interval,
                        ofdm ? ofdm->subcarriers() : 1),
          d_array(array.clone()), d_band(ofdm),
          d_sample_rate(check_between("sample_rate", sample_rate, 1e-3, 1e15)),
          d_seed(static_cast<std::uint64_t>(seed)), d_model(d_seed)
    {
        set_paths(paths);
    }

    void set_paths(const path_set& paths) override
    {
        const std::lock_guard lock(d_mutex);
        check_elevations(paths.elevations, paths.azimuths.size());
        const rvector delays = checked_delays(paths);
        const Index count = paths.azimuths.size();
        const bool has_both = d_array->polarizations() > 1 && paths.gains.size() == 2 * count;
        d_model.set_paths(paths.azimuths,
                          has_both ? cvector(path_powers(paths.gains, count).cwiseSqrt())
                                   : paths.gains,
                          paths.doppler_hz, paths.drift);
        d_given.clear();
        for (Index l = 0; has_both && l < count; ++l)
            d_given.push_back(
                polarization_of(by_polarization(paths.gains, count).row(l).transpose()));
        d_delays = delays;
        d_elevations =
            paths.elevations.size() > 0 ? paths.elevations : rvector::Zero(delays.size());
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

    void set_cross_polarization(const cross_polarization& polarization) override
    {
        check_cross_polarization(polarization);
        const std::lock_guard lock(d_mutex);
        const double rate = polarization.slant_rate;
        d_turning_s = rate == 0.0 ? 0.0 : d_turning_s * d_polarization.slant_rate / rate;
        d_polarization = polarization;
    }

private:
    /// On each polarisation.
    cvector gains() const
    {
        const cvector whole = d_model.gains();
        if (d_array->polarizations() == 1)
            return whole;
        const auto numbers = d_model.numbers();
        cmatrix out(whole.size(), 2);
        for (Index l = 0; l < whole.size(); ++l)
            out.row(l) = whole[l] *
                         (numbers[l] < Index(d_given.size())
                              ? d_given[numbers[l]]
                              : drawn_polarization(d_polarization, d_turning_s, d_seed, numbers[l]))
                             .transpose();
        return out.reshaped();
    }

    rvector checked_delays(const path_set& paths) const
    {
        if (paths.delays.size() == 0)
            return rvector::Zero(paths.azimuths.size());
        if (!d_band)
            refuse("delays is given without a band; one carrier has no delays");
        places_of(paths.azimuths, *d_band, paths.delays); // refuses bad ones
        return paths.delays;
    }

    bool advance(snapshot& now, Index samples, bool) override
    {
        const std::lock_guard lock(d_mutex);
        const double seconds = static_cast<double>(samples) / d_sample_rate;
        d_model.advance(seconds);
        d_turning_s += seconds;
        const rmatrix cosines =
            cosines_of(*d_array, d_model.azimuths(), d_elevations(d_model.models()));
        // The truth names the directions that an estimate would, of those that look alike.
        const auto [azimuths, elevations] = angles_of(*d_array, cosines);
        formats::directions& paths = now.paths.emplace(
            formats::directions{azimuths, this->gains(), formats::no_frame, {}, elevations});
        cmatrix gains = *paths.gains; // a column for each subcarrier
        if (d_band) {
            paths.delays = d_delays(d_model.models());
            gains = gains_over_band(*d_band, paths.delays, *paths.gains);
        }
        now.channel = product(steering_at(*d_array, cosines), gains).reshaped().cast<gr_complex>();
        now.mean_energy = d_model.mean_energy();
        return true;
    }

    const antenna_array::sptr d_array;
    const std::optional<band> d_band;
    rvector d_delays, d_elevations; // of the paths as they were set
    const double d_sample_rate;
    const std::uint64_t d_seed;
    multipath d_model;
    cross_polarization d_polarization;
    double d_turning_s = 0.0;          // for which the user's antenna has turned at its rate
    std::vector<jones_vector> d_given; // of the paths as they were set, if they had two gains
};

} // namespace

channel_simulator::sptr channel_simulator::make(const antenna_array& array, const path_set& paths,
                                                double snr_db, double sample_rate, Index seed,
                                                Index update_interval, double blockage_db,
                                                const path_events& events,
                                                const std::optional<band>& ofdm,
                                                const cross_polarization& polarization)
{
    if (ofdm)
        check_band(array, *ofdm);
    const auto block = gnuradio::make_block_sptr<channel_simulator_impl>(
        array, paths, snr_db, sample_rate, seed, update_interval, ofdm);
    block->set_blockage_db(blockage_db);
    block->set_events(events);
    block->set_cross_polarization(polarization);
    return block;
}

} // namespace gr::optipilot
