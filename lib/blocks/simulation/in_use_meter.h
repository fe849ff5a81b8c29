// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/types.h>

#include <algorithm>
#include <cstdint>
#include <map>

namespace gr::optipilot
{

/// Holds the channels that frames were precoded on until their truths arrive, and scores them.
class in_use_meter
{
public:
    /// What is left of ‖h‖² after the best complex scale of each user's channel in use.
    struct score {
        double energy = 0.0;
        rvector errors;

        /// A user without a channel in use counts as ĥ = 0.
        double error(Index user) const { return user < errors.size() ? errors[user] : energy; }

        void add(const score& more)
        {
            rvector sums(std::max(errors.size(), more.errors.size()));
            for (Index user = 0; user < sums.size(); ++user)
                sums[user] = error(user) + more.error(user);
            *this = {energy + more.energy, std::move(sums)};
        }
    };

    /// \param channels a column for each user
    void expect(std::int64_t frame, cmatrix channels) { d_waiting[frame] = std::move(channels); }
    std::size_t waiting() const { return d_waiting.size(); }
    void drop_oldest() { d_waiting.erase(d_waiting.begin()); }

    /// Earlier frames are forgotten: their truths will not come.
    score measure(std::int64_t frame, const cvector& truth)
    {
        score out{truth.squaredNorm(), {}};
        if (const auto found = d_waiting.find(frame); found != d_waiting.end()) {
            out.errors.resize(found->second.cols());
            for (Index user = 0; user < out.errors.size(); ++user) {
                const cvector direction = found->second.col(user).normalized();
                out.errors[user] = (truth - direction * direction.dot(truth)).squaredNorm();
            }
        }
        d_waiting.erase(d_waiting.begin(), d_waiting.upper_bound(frame));
        return out;
    }

private:
    std::map<std::int64_t, cmatrix> d_waiting;
};

} // namespace gr::optipilot
