// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_model.h"

#include "core/model/manifold.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

/// Reports whose steering vectors are expanded to first order about one time.
constexpr Index block_length = 16;

rvector delays_of(const std::vector<steady_path>& paths)
{
    return rvector::NullaryExpr(static_cast<Index>(paths.size()),
                                [&](Index l) { return paths[l].delay; });
}

} // namespace

cvector turns_of(const steady_path& path, const rvector& times)
{
    const complex pole(path.growth, path.doppler), step = std::exp(pole);
    cvector out(times.size());
    for (Index k = 0; k < times.size(); ++k)
        out[k] = k > 0 && std::abs(times[k] - times[k - 1] - 1.0) < 0.5 ? out[k - 1] * step
                                                                        : std::exp(pole * times[k]);
    return out;
}

template <typename Visit>
void window_model::for_each_block(const std::vector<steady_path>& paths, Visit&& visit) const
{
    for (Index first = 0; first < d_times.size(); first += block_length) {
        const Index length = std::min(block_length, d_times.size() - first);
        const double middle = d_times.segment(first, length).mean();
        visit(first, length, middle,
              steering_and_slopes(d_array, cosines_at(paths, d_axes, middle)));
    }
}

window_model::window_model(const antenna_array& array, const report_window& window,
                           const std::vector<steady_path>& paths, const rvector& times)
    : d_array(array), d_window(window), d_paths(paths), d_times(times),
      d_count(static_cast<Index>(paths.size())), d_axes(array.axes()),
      d_spatial((1 + d_axes) * d_count)
{
    if (window[0].rates.size() == 0)
        return;
    d_seen_at.resize(times.size());
    cmatrix turns;
    for_each_block(paths, [&](Index first, Index length, double middle, const cmatrix& columns) {
        for (Index k = first; k < first + length; ++k) {
            const rvector& rates = window[k].rates;
            if (turns.rows() != rates.size() || rates != window[k - 1].rates)
                turns = delay_turns(rates, delays_of(paths)).replicate(1, 1 + d_axes);
            d_seen.emplace_back(adjoint_product(window[k].pilots, columns)).array() *=
                turns.array();
            d_seen_at[k] = middle;
        }
    });
}

cvector window_model::expected(const std::vector<steady_path>& moved) const
{
    cmatrix gains(d_spatial, d_times.size());
    for (Index l = 0; l < d_count; ++l)
        gains.row(l) = moved[l].gain * turns_of(moved[l], d_times);
    if (has_delays())
        return expected_over_band(moved, gains.topRows(d_count));
    cmatrix channels(d_array.antennas(), d_times.size());
    for_each_block(moved, [&](Index first, Index length, double middle, const cmatrix& columns) {
        for (Index axis = 0; axis < d_axes; ++axis)
            for (Index k = first; k < first + length; ++k)
                for (Index l = 0; l < d_count; ++l)
                    gains((1 + axis) * d_count + l, k) =
                        gains(l, k) * (moved[l].speed[axis] * (d_times[k] - middle));
        product(columns, gains.middleCols(first, length), channels.middleCols(first, length));
    });
    return d_window.heard(channels);
}

/// To first order in the places, since seeing the paths anew would double the cost.
cvector window_model::expected_over_band(const std::vector<steady_path>& moved,
                                         const cmatrix& gains) const
{
    cvector out(d_window.observations());
    cmatrix factors = cmatrix::Zero(d_spatial, 2);
    for (Index k = 0, first = 0; k < d_times.size(); first += d_seen[k++].rows()) {
        for (Index l = 0; l < d_count; ++l) {
            const steady_path &now = moved[l], &then = d_paths[l];
            factors(l, 0) = gains(l, k);
            factors(l, 1) = gains(l, k) * complex(0.0, now.delay - then.delay);
            const wave_vector shift =
                now.wave + now.speed * d_times[k] - then.wave - then.speed * d_seen_at[k];
            for (Index axis = 0; axis < d_axes; ++axis)
                factors((1 + axis) * d_count + l, 0) = gains(l, k) * shift[axis];
        }
        const cmatrix parts = product(d_seen[k], factors);
        out.segment(first, parts.rows()) =
            parts.col(0) + d_window[k].rates.cwiseProduct(parts.col(1));
    }
    return out;
}

cmatrix window_model::scores(const cvector& residuals) const
{
    cmatrix out(d_times.size(), d_spatial + has_delays() * d_count);
    if (!has_delays()) {
        const cmatrix back = d_window.back_project(residuals);
        for_each_block(d_paths, [&](Index first, Index length, double, const cmatrix& columns) {
            adjoint_product(back.middleCols(first, length), columns, out.middleRows(first, length));
        });
        return out;
    }
    for (Index k = 0, first = 0; k < d_times.size(); first += d_seen[k++].rows()) {
        const auto own = residuals.segment(first, d_seen[k].rows());
        cmatrix left(own.size(), 2);
        left << own, complex(0.0, -1.0) * d_window[k].rates.cwiseProduct(own);
        const cmatrix both = adjoint_product(left, d_seen[k]);
        out.row(k) << both.row(0), both.row(1).head(d_count);
    }
    return out;
}

cmatrix window_model::gram(angle_spectrum& grid, const rvector& lit) const
{
    const cmatrix columns = steering_and_slopes(d_array, cosines_at(d_paths, d_axes, 0.0));
    const cmatrix over_array = adjoint_product(columns, grid.weighed(columns, lit));
    if (!has_delays())
        return over_array;
    const rvector& rates = d_window[d_window.size() - 1].rates;
    const cmatrix turns = delay_turns(rates, delays_of(d_paths));
    cmatrix tones(rates.size(), d_spatial + d_count);
    tones << turns.replicate(1, 1 + d_axes), complex(0.0, 1.0) * (rates.asDiagonal() * turns);
    std::vector<Index> spatial(tones.cols());
    for (Index c = 0; c < tones.cols(); ++c)
        spatial[c] = c % d_spatial;
    return over_array(spatial, spatial).cwiseProduct(adjoint_product(tones, tones)) /
           double(rates.size());
}

} // namespace gr::optipilot
