// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "archive.h"

#include <gnuradio/optipilot/core/tracker.h>

namespace gr::optipilot
{

/// Each user's instances of a caller's methods. Plain functions are adapted to that interface.
class own_methods
{
public:
    /// The array, the settings and the list must outlive it.
    own_methods(const antenna_array& array, const tracker_settings& settings,
                std::vector<function_fault>& faults);

    /// Makes this user's instances anew.
    void renew(Index user);
    /// The same for a pilot function, which is the only kind that a user's belief outlives.
    void renew_pilot_functions();

    /// What the next pilots are asked for.
    struct request {
        Index frame = 0;
        Index symbols = 0; ///< these two are for a plain function
        const estimate* predicted = nullptr;
    };
    request next;

    /// Of energy 1 a symbol, or nothing if the call has failed.
    std::optional<cmatrix> pilots(Index user);
    void update(Index user, Index frame, const cmatrix& pilots, const cvector& observations,
                double noise_variance);
    /// On all subcarriers, or nothing if the tracker's own result must stand in.
    std::optional<cvector> predict(Index user, Index frame);

    void exchange(Index user, archive& all);

private:
    struct instances {
        std::shared_ptr<method_instance> pilots, estimator; // which may be one
        double log_noise = 0.0; // the recent mean, where the noise is not given
        Index reports = 0;

        double deviation() const { return std::exp(0.5 * log_noise); }
    };

    std::shared_ptr<method_instance> make(const method_factory& factory, Index user) const;
    template <typename Call>
    bool guarded(const std::string& name, Call&& call);

    const Index d_antennas;
    const tracker_settings& d_settings;
    std::vector<function_fault>& d_faults;
    std::vector<instances> d_users;
    const cmatrix d_filler;
};

} // namespace gr::optipilot
