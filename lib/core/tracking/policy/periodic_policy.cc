// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy.h"

#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

#include <gnuradio/optipilot/core/users.h>

namespace gr::optipilot
{
namespace
{

/// Each path's gains at a norm of 1, also where they are zero.
cvector unit_gains(cvector gains, Index paths)
{
    auto rows = by_polarization(gains, paths);
    for (Index l = 0; l < paths; ++l)
        rows.row(l) = polarization_of(rows.row(l).transpose()).transpose();
    return gains;
}

class periodic_policy final : public pilot_policy
{
public:
    periodic_policy(const antenna_array& array, const tracker_settings& settings)
        : d_array(array), d_settings(settings)
    {
    }

    void configure(const tracker_settings& settings) override { d_settings = settings; }

    /// Least squares is the baseline: it sounds in every frame, whatever else is set.
    bool wants_sounding(const std::vector<policy_user>&) const override
    {
        return d_settings.kind == strategy::least_squares ||
               d_frames_since_sounding >= *d_settings.reacquire_every;
    }

    cmatrix short_pilots(const std::vector<policy_user>& users) override
    {
        std::vector<user_paths> paths;
        for (const policy_user& user : users) {
            const error_map errors = user.known.errors(static_cast<double>(user.ahead));
            const cvector phases = unit_gains(errors.gains, errors.cosines.rows());
            const auto [azimuths, elevations] = angles_of(d_array, errors.cosines);
            paths.push_back({azimuths, phases, user.weight, elevations});
        }
        const cmatrix pilots =
            design_shared_pilots(d_array, paths, d_settings.kind, 1.0, d_settings.pilot_budget);
        return pilots * std::sqrt(static_cast<double>(pilots.cols()));
    }

    Index affordable_symbols(const std::vector<policy_user>&) const override
    {
        return std::min(d_settings.pilot_budget, d_array.antennas());
    }

    void issued(Index, bool sounding) override
    {
        if (sounding)
            d_frames_since_sounding = 0;
    }

    void spend(Index) override { ++d_frames_since_sounding; }

    void exchange(archive& all) override { all(d_frames_since_sounding); }

private:
    const antenna_array& d_array;
    tracker_settings d_settings;
    Index d_frames_since_sounding = 0;
};

} // namespace

std::unique_ptr<pilot_policy> make_periodic_policy(const antenna_array& array,
                                                   const tracker_settings& settings)
{
    return std::make_unique<periodic_policy>(array, settings);
}

} // namespace gr::optipilot
