// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "window_fit.h"

namespace gr::optipilot
{

/// exp((growth + j·doppler)·t) at each of these times, which mostly follow one another.
cvector turns_of(const steady_path& path, const rvector& times);

/// How a window's pilots see steady paths. Its columns are the paths' responses, then their slopes
/// along each axis and, over a band, in the delay.
class window_model
{
public:
    /// \param paths, times both count from the window's centre, and must outlive it
    window_model(const antenna_array& array, const report_window& window,
                 const std::vector<steady_path>& paths, const rvector& times);

    bool has_delays() const { return !d_seen.empty(); }
    /// The observations that these would give. They are the paths, or a small step from them.
    cvector expected(const std::vector<steady_path>& moved) const;
    /// rᴴ·column as the pilots see it: a row for each report.
    cmatrix scores(const cvector& residuals) const;
    /// The columns' Gram matrix, for pilots that light the grid's directions so.
    cmatrix gram(angle_spectrum& grid, const rvector& lit) const;

private:
    /// Calls visit(first, length, middle, [E, E′] at that time) for each block of reports.
    template <typename Visit>
    void for_each_block(const std::vector<steady_path>& paths, Visit&& visit) const;
    cvector expected_over_band(const std::vector<steady_path>& moved, const cmatrix& gains) const;

    const antenna_array& d_array;
    const report_window& d_window;
    const std::vector<steady_path>& d_paths;
    const rvector& d_times;
    const Index d_count, d_axes, d_spatial; // paths, cosines, and the columns of [E, E′]
    // Over a band, for each report: Mᴴ·[E, E′] with the delays' turns, and the time that it holds
    // at.
    std::vector<cmatrix> d_seen;
    rvector d_seen_at;
};

} // namespace gr::optipilot
