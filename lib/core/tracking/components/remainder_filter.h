// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/algebra.h"

namespace gr::optipilot
{

/// What lasts of a channel that is not a few plane waves: a random walk on each antenna, with one
/// variance for all (10). It is zero, and certain of that, until such a channel shows.
struct remainder_filter {
    cvector mean;
    double variance = 0.0;

    bool is_active() const { return variance > 0.0; }
    double energy() const { return mean.squaredNorm() + double(mean.size()) * variance; }

    /// \param pull        the log-likelihood's gradient by the mean
    /// \param information its curvature, as a mean over the antennas
    void observe(const cvector& pull, double information)
    {
        mean += variance * pull;
        // Of long pilots the curvature is a rough one, which may pass the most that it can be.
        const double ratio = variance * information;
        variance *= std::max(1.0 - ratio, 1e-3 / (1.0 + ratio));
    }

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(mean, variance);
    }
};

} // namespace gr::optipilot
