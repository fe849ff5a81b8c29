// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/model/report.h"
#include "core/model/spectrum.h"

#include <gnuradio/optipilot/core/band.h>

#include <deque>

namespace gr::optipilot
{

/// The reports of the last frames, each turned to one common phase and, over a band, timing.
/// Vectors over all their observations run report after report, oldest first.
class report_window
{
public:
    /// Frames, at most. A longer window averages more noise, but few paths keep steady for longer.
    static constexpr Index span = 128;

    struct entry {
        Index frame;
        cmatrix pilots; ///< empty for a sounding, whose observations are then the channel itself
        cvector observations;
        double precision;   ///< of one observation
        double weight;      ///< 1, unless it has been discounted
        rvector lit;        ///< the pilots' energy in each direction of the grid
        rvector rates = {}; ///< over a band, each pilot's radians for a sample of delay

        template <typename Archive>
        void exchange(Archive& all)
        {
            all(frame, pilots, observations, precision, weight, lit, rates);
        }
    };

    /// \param turn takes the report to the window's phase
    void add(const report& seen, complex turn, double noise_variance, angle_spectrum& grid,
             const band* ofdm);
    /// Makes `frame` the present.
    void move_to(Index frame);
    /// The reports so far count for this much from now on.
    void discount(double factor);
    /// Shortens the window if its oldest reports are fitted worse than the rest, or lengthens it.
    void adapt(const cvector& residuals);

    Index now() const { return d_now; }
    /// In frames.
    double length() const { return d_length; }
    Index size() const { return static_cast<Index>(d_entries.size()); }
    const entry& operator[](Index k) const { return d_entries[k]; }
    /// Each report's frame, counted from the present.
    rvector times() const;
    /// Each report's precision and discount, tapered by its age.
    rvector weights() const;
    /// Σ weight·‖y‖²
    double energy(const rvector& weights) const;

    /// Of all reports.
    Index observations() const;
    /// The observations that these channels would give, one for each report, on one carrier.
    cvector heard(const cmatrix& channels) const;
    /// The observations less those that are expected.
    /// \param align first turns each report to their phase and timing
    cvector residuals(cvector expected, bool align);
    /// M·r for each report, as a path of this delay would have given r.
    cmatrix back_project(const cvector& residuals, double delay = 0.0) const;
    /// Σ weight·Re(conj(a)·b)
    double weighted_dot(const rvector& weights, const cvector& a, const cvector& b) const;

    template <typename Archive>
    void exchange(Archive& all)
    {
        all(d_entries, d_now, d_length);
    }

private:
    /// Calls visit(k, first, count) with the place of each report's observations.
    template <typename Visit>
    void for_each(Visit&& visit) const;

    std::deque<entry> d_entries;
    Index d_now = 0;
    double d_length = span;
};

} // namespace gr::optipilot
