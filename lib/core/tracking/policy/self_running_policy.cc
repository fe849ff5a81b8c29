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

/// A frame's cost grows as the cube of its beams. Over a band, each resource element carries a mix
/// of them, and so many for each user do as well as any more.
constexpr Index most_beams = 64, band_beams = 24;
/// Frames from one silent symbol to the next, while a user's noise is not given.
constexpr Index silence_interval = 4;
constexpr Index band_sounding_interval = 48; // frames, at least

class self_running_policy final : public pilot_policy
{
public:
    self_running_policy(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_budget(array.antennas()), d_grid(array, error_map::oversampling)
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
            if (d_settings.ofdm) // where no frame saves for a sounding
                return alarm && d_frames_since_sounding >= band_sounding_interval;
            // An alarm from before the last sounding waits for its report. Only a fresh loss may
            // borrow, or a long outage would overdraw the budget.
            const bool is_new = alarm && alarm->frame >= d_sounding_frame;
            return alarm &&
                   d_frames_since_sounding >= (is_new ? 1 : user.ahead + sounding_patience) &&
                   d_budget.affords_sounding(is_new && alarm->fresh);
        });
    }

    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        std::vector<design_user> served;
        for (const policy_user& user : users) {
            error_map errors = user.known.errors(static_cast<double>(user.ahead));
            // A strong user who has vanished may come back as strong, and anywhere.
            if (user.known.alarm() && !errors.is_heard && d_designs % 2 == 0) {
                errors.odds = errors.odds.cwiseSign();
                errors.probe_energies.setZero();
            }
            served.push_back({std::move(errors), user.weight});
        }
        return d_settings.ofdm ? over_band(served, users)
                               : on_one_carrier(served, affordable_symbols(users));
    }

    Index affordable_symbols(const std::vector<policy_user>& users) const override
    {
        if (d_settings.ofdm)
            return d_settings.pilot_budget;
        return std::min(
            {d_budget.affordable_symbols(has_alarm(users)), d_array.antennas(), most_beams});
    }

    void issued(Index frame, bool sounding) override
    {
        ++d_designs;
        if (sounding) {
            d_sounding_frame = frame;
            d_frames_since_sounding = 0;
        }
    }

    void spend(Index symbols) override
    {
        d_budget.spend(symbols);
        ++d_frames_since_sounding;
    }

    void exchange(archive& all) override
    {
        all(d_budget, d_designs, d_sounding_frame, d_frames_since_sounding);
    }

private:
    static bool has_alarm(const std::vector<policy_user>& users)
    {
        return std::any_of(users.begin(), users.end(),
                           [](const policy_user& user) { return user.known.alarm().has_value(); });
    }

    cmatrix beams_for(const std::vector<design_user>& users, Index count, Index energy)
    {
        const std::uint64_t seed =
            d_designs + (d_settings.kind == strategy::random) * 1'000'000'007 * d_settings.seed;
        return design_beams(d_array, d_grid, users, d_settings.kind, count,
                            static_cast<double>(energy), seed);
    }

    cmatrix on_one_carrier(const std::vector<design_user>& users, Index symbols)
    {
        // What is left silent shows the noise alone.
        const bool listens = symbols > 1 && d_designs % silence_interval == 0 &&
                             std::any_of(users.begin(), users.end(), [](const design_user& user) {
                                 return user.errors.needs_silence;
                             });
        const cmatrix beams = beams_for(users, symbols - listens, symbols);
        // Spread over all symbols, the beams load the amplifiers equally in each.
        if (d_spreading.cols() != symbols)
            d_spreading = dft_beams(symbols);
        cmatrix pilots = product(beams, d_spreading.topRows(beams.cols()));
        pilots.colwise().normalize();
        return pilots;
    }

    /// Without guards a frame has no room for a sounding, and lights all directions in its place.
    cmatrix over_band(const std::vector<design_user>& served, const std::vector<policy_user>& users)
    {
        const Index elements = d_settings.pilot_budget;
        const auto period = static_cast<std::uint64_t>(d_settings.reacquire_every.value_or(0));
        const bool everywhere = users.empty() || (period > 0 && d_designs % period == 0) ||
                                (!d_settings.ofdm->has_guards() && has_alarm(users));
        const Index count = std::min({band_beams * Index(users.size()), most_beams, elements});
        const cmatrix pilots = spread_over_band(everywhere ? dft_beams(d_array.antennas())
                                                           : beams_for(served, count, elements),
                                                elements, static_cast<unsigned>(d_designs + 1));
        return pilots * std::sqrt(static_cast<double>(elements) / energy_of(pilots));
    }

    const antenna_array& d_array;
    tracker_settings d_settings;
    pilot_budget d_budget;
    angle_spectrum d_grid;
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
