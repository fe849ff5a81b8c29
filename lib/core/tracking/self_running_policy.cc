// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy.h"

#include "budget.h"
#include "core/design/band_design.h"
#include "core/design/bayesian_design.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// Symbols. A frame's cost grows as the square of this.
constexpr Index longest_short_pilots = 64;
/// Frames from one silent symbol to the next, once every user's noise is known.
constexpr Index silence_interval = 4;
/// Over a band, the design is that of one carrier with so many beams and so much energy, at a noise
/// that is as much lower as the band has more. Each resource element carries a mix of the beams.
constexpr Index band_beams = 24;
constexpr double band_energy = 16;
constexpr Index band_sounding_interval = 48; // frames, at least

class self_running_policy final : public pilot_policy
{
public:
    self_running_policy(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_budget(array.antennas()), d_design(array)
    {
        configure(settings);
    }

    void configure(const tracker_settings& settings) override
    {
        d_settings = settings;
        d_budget.set_share(settings.pilot_budget);
    }

    bool wants_sounding(const std::vector<policy_user>& users) const override
    {
        return std::any_of(users.begin(), users.end(), [&](const policy_user& user) {
            const std::optional<lock_alarm> alarm = user.known.alarm();
            // An alarm from before the last sounding waits for its report. Only a fresh loss may
            // borrow, or a long outage would overdraw the budget.
            const bool is_new = alarm && alarm->frame >= d_sounding_frame;
            if (d_settings.ofdm) // where a sounding costs little more than a frame's pilots
                return alarm && d_frames_since_sounding >= band_sounding_interval;
            return alarm &&
                   d_frames_since_sounding >= (is_new ? 1 : user.ahead + sounding_patience) &&
                   d_budget.affords_sounding(is_new && alarm->fresh);
        });
    }

    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        std::vector<design_user> served;
        Index in_flight = 0;
        for (const policy_user& user : users) {
            served.push_back({user.known.errors(static_cast<double>(user.ahead)), user.weight,
                              user.known.state() == tracker_state::lost});
            in_flight = std::max(in_flight, (user.ahead - 1) / d_settings.turns);
        }
        return d_settings.ofdm ? over_band(std::move(served), in_flight)
                               : on_one_carrier(served, affordable_symbols(users), in_flight);
    }

    Index affordable_symbols(const std::vector<policy_user>& users) const override
    {
        if (d_settings.ofdm)
            return d_settings.pilot_budget;
        const bool waiting = std::any_of(users.begin(), users.end(), [](const policy_user& user) {
            return user.known.state() == tracker_state::lost;
        });
        return std::min(
            {d_budget.affordable_symbols(waiting), d_array.antennas(), longest_short_pilots});
    }

    void issued(Index frame, bool sounding) override
    {
        ++d_designs;
        if (sounding) {
            d_sounding_frame = frame;
            d_frames_since_sounding = 0;
        } else {
            d_design.commit();
        }
    }

    void spend(Index symbols) override
    {
        d_budget.spend(symbols);
        ++d_frames_since_sounding;
    }

    void exchange(archive& all) override
    {
        all(d_budget, d_design, d_spreading, d_designs, d_sounding_frame, d_frames_since_sounding);
    }

private:
    cmatrix beams_for(const std::vector<design_user>& users, Index count, double energy,
                      Index in_flight)
    {
        if (d_settings.kind == strategy::random)
            return random_beams(d_array.antennas(), count, d_designs);
        return d_design.plan(users, d_settings.kind, count, energy, in_flight, d_designs);
    }

    cmatrix on_one_carrier(const std::vector<design_user>& users, Index symbols, Index in_flight)
    {
        // What is left silent shows the noise alone.
        const bool due = d_frames_since_sounding % silence_interval == 0;
        const bool listen =
            symbols > 1 && std::any_of(users.begin(), users.end(), [&](const auto& user) {
                return user.errors.noise == error_map::unknown ||
                       (due && user.errors.noise == error_map::measured);
            });
        const cmatrix beams = beams_for(users, symbols - listen, double(symbols), in_flight);
        // Spread over all symbols, the beams load the amplifiers equally in each.
        if (d_spreading.cols() != symbols)
            d_spreading = dft_beams(symbols);
        cmatrix pilots = product(beams, d_spreading.topRows(beams.cols()));
        pilots.colwise().normalize();
        return pilots;
    }

    /// With so many resource elements, pilots that light all directions at once find the strong
    /// paths in one frame, and take the place of a sounding.
    cmatrix over_band(std::vector<design_user> users, Index in_flight)
    {
        const auto elements = static_cast<double>(d_settings.pilot_budget);
        const auto period = static_cast<std::uint64_t>(d_settings.reacquire_every.value_or(0));
        // A small array's paths soon span all that it can send.
        const Index antennas = d_array.antennas();
        const auto needs_all = [&](const design_user& user) {
            return user.searching ||
                   (antennas <= band_beams &&
                    (1 + d_array.axes()) * user.errors.cosines.rows() >= antennas);
        };
        const bool everywhere = users.empty() ||
                                std::any_of(users.begin(), users.end(), needs_all) ||
                                (period > 0 && d_designs % period == 0);
        for (design_user& user : users)
            user.errors.noise_variance *= band_energy / elements;
        const Index count = d_settings.kind == strategy::random
                                ? antennas
                                : std::min(band_beams * static_cast<Index>(users.size()),
                                           std::max(antennas, band_beams));
        const cmatrix beams = everywhere ? dft_beams(d_array.antennas())
                                         : beams_for(users, count, band_energy, in_flight);
        const cmatrix pilots =
            spread_over_band(beams, d_settings.pilot_budget, static_cast<unsigned>(d_designs + 1));
        return pilots * std::sqrt(elements / energy_of(pilots));
    }

    const antenna_array& d_array;
    tracker_settings d_settings;
    pilot_budget d_budget;
    bayesian_design d_design;
    cmatrix d_spreading;
    std::uint64_t d_designs = 0;
    Index d_sounding_frame = 0, d_frames_since_sounding = 0;
};

} // namespace

std::unique_ptr<pilot_policy> make_self_running_policy(const antenna_array& array,
                                                       const tracker_settings& settings)
{
    return std::make_unique<self_running_policy>(array, settings);
}

} // namespace gr::optipilot
