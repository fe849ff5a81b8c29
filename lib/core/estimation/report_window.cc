// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_window.h"

#include "common_delay.h"
#include "core/model/paths.h"
#include "core/numeric/algebra.h"
#include "least_squares.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// Symbols that are kept of a report that is no even sounding, which bounds the memory.
constexpr Index longest_report = 64, longest_over_band = 192;
/// Of a discounted report. So much still tells the paths' places.
constexpr double least_weight = 0.03;

/// Frames. In fewer, paths no longer come apart in Doppler.
constexpr double least_length = 24.0;
/// The window is too long if the misfit in its oldest quarter exceeds that in the rest by this
/// ratio, which extrapolation alone reaches, and so many standard deviations of the measure.
constexpr double stale_ratio = 1.05, stale_sigmas = 2.5;
/// Factors on the length at each fit. They are slow beside the fit, which must settle first.
constexpr double shortening = 0.96, lengthening = 1.015;

} // namespace

template <typename Visit>
void report_window::for_each(Visit&& visit) const
{
    for (Index k = 0, first = 0; k < size(); first += d_entries[k++].observations.size())
        visit(k, first, d_entries[k].observations.size());
}

void report_window::add(const report& seen, complex turn, double noise_variance,
                        angle_spectrum& grid, const band* ofdm)
{
    entry fresh{seen.frame,           {},  turn * seen.observations,
                1.0 / noise_variance, 1.0, rvector::Zero(grid.size())};
    if (ofdm) {
        const Index all = seen.pilots.cols(), count = std::min(all, longest_over_band);
        std::vector<Index> kept(count);
        for (Index t = 0; t < count; ++t)
            kept[t] = t * all / count;
        fresh.pilots = seen.pilots(Eigen::seqN(0, seen.pilots.rows()), kept);
        fresh.observations = cvector(fresh.observations(kept));
        fresh.rates = pilot_phase_rates(*ofdm, all)(kept);
        grid.add_powers(fresh.pilots, 1.0, fresh.lit);
    } else if (sounds_evenly(seen.pilots)) {
        const double level = energy_of(seen.pilots) / static_cast<double>(seen.pilots.rows());
        fresh.observations = product(seen.pilots, fresh.observations) / level;
        fresh.precision *= level;
        fresh.lit.setOnes();
    } else {
        const Index kept = std::min(seen.pilots.cols(), longest_report);
        fresh.pilots = seen.pilots.leftCols(kept);
        fresh.observations.conservativeResize(kept);
        grid.add_powers(fresh.pilots, 1.0, fresh.lit);
    }
    const auto at = std::partition_point(d_entries.begin(), d_entries.end(),
                                         [&](const entry& old) { return old.frame < seen.frame; });
    if (at != d_entries.end() && at->frame == seen.frame)
        *at = std::move(fresh);
    else
        d_entries.insert(at, std::move(fresh));
    move_to(std::max(d_now, seen.frame));
}

void report_window::move_to(Index frame)
{
    d_now = frame;
    while (!d_entries.empty() && static_cast<double>(d_now - d_entries.front().frame) >= d_length)
        d_entries.pop_front();
}

void report_window::discount(double factor)
{
    for (entry& each : d_entries)
        each.weight = std::max(each.weight * factor, least_weight);
}

void report_window::adapt(const cvector& residuals)
{
    double sums[2] = {}, counts[2] = {}; // of the recent reports, and of the old
    for_each([&](Index k, Index first, Index count) {
        const entry& each = d_entries[k];
        const bool old = static_cast<double>(d_now - each.frame) > 0.75 * d_length;
        sums[old] += each.weight * each.precision * residuals.segment(first, count).squaredNorm();
        counts[old] += each.weight * static_cast<double>(count);
    });
    const bool stale = counts[1] > 0.0 &&
                       sums[1] / counts[1] > (stale_ratio + stale_sigmas / std::sqrt(counts[1])) *
                                                 std::max(sums[0] / counts[0], 1.0);
    d_length =
        std::clamp<double>(d_length * (stale ? shortening : lengthening), least_length, span);
}

rvector report_window::times() const
{
    return rvector::NullaryExpr(
        size(), [&](Index k) { return static_cast<double>(d_entries[k].frame - d_now); });
}

rvector report_window::weights() const
{
    const rvector taper = (1.0 - (times() / d_length).array().square()).max(0.0);
    return rvector::NullaryExpr(
        size(), [&](Index k) { return d_entries[k].precision * d_entries[k].weight * taper[k]; });
}

double report_window::energy(const rvector& weights) const
{
    double total = 0.0;
    for (Index k = 0; k < size(); ++k)
        total += weights[k] * energy_of(d_entries[k].observations);
    return total;
}

Index report_window::observations() const
{
    Index total = 0;
    for_each([&](Index, Index, Index count) { total += count; });
    return total;
}

cvector report_window::heard(const cmatrix& channels) const
{
    cvector out(observations());
    for_each([&](Index k, Index first, Index count) {
        if (d_entries[k].pilots.size() > 0)
            adjoint_product(d_entries[k].pilots, channels.col(k), out.segment(first, count));
        else
            out.segment(first, count) = channels.col(k);
    });
    return out;
}

cvector report_window::residuals(cvector expected, bool align)
{
    for_each([&](Index k, Index first, Index count) {
        entry& each = d_entries[k];
        auto own = expected.segment(first, count);
        if (align && each.rates.size() > 0)
            undo_delay(step_to_delay(each.observations, own, each.rates), each.rates,
                       each.observations);
        if (align)
            each.observations *= phase_of(each.observations.dot(own));
        own = each.observations - own;
    });
    return expected;
}

cmatrix report_window::back_project(const cvector& residuals, double delay) const
{
    const entry& any = d_entries.front();
    cmatrix out(any.pilots.size() > 0 ? any.pilots.rows() : any.observations.size(), size());
    cvector turns;
    for_each([&](Index k, Index first, Index count) {
        const entry& each = d_entries[k];
        if (each.rates.size() > 0) {
            if (turns.size() != count || each.rates != d_entries[k - 1].rates)
                turns = delay_turns(each.rates, rvector::Constant(1, -delay));
            product(each.pilots, residuals.segment(first, count).cwiseProduct(turns), out.col(k));
        } else if (each.pilots.size() > 0) {
            product(each.pilots, residuals.segment(first, count), out.col(k));
        } else {
            out.col(k) = residuals.segment(first, count);
        }
    });
    return out;
}

double report_window::weighted_dot(const rvector& weights, const cvector& a, const cvector& b) const
{
    double total = 0.0;
    for_each([&](Index k, Index first, Index count) {
        total += weights[k] * a.segment(first, count).dot(b.segment(first, count)).real();
    });
    return total;
}

} // namespace gr::optipilot
