// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_meter.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// Samples: enough for ±1 dB, and the most that are averaged.
constexpr double settled_count = 16.0, longest_average = 64.0;
/// The level has stepped after one sample so many times too high, or a run of them so low. Either
/// happens to a right estimate about once in 30,000 samples.
constexpr double high_ratio = 10.0, low_ratio = 0.2;
constexpr int low_run = 6;
/// Longer pilots are not searched for silence, which costs the square of their length.
constexpr Index longest_pilots = 64;

} // namespace

bool noise_meter::is_settled() const { return d_count >= settled_count; }

void noise_meter::bound(double variance)
{
    if (d_count == 0.0 || d_mean == 0.0 || variance < 0.5 * d_mean)
        restart(variance);
}

void noise_meter::listen(const cmatrix& pilots, const cvector& observations)
{
    const Index symbols = pilots.cols();
    if (symbols > longest_pilots)
        return;
    // What any channel can put into y. Rounding to complex64 leaves far less in a silent direction.
    const cmatrix gram = adjoint_product(pilots, pilots);
    ordered_basis basis(symbols, symbols);
    for (Index k = 0; k < symbols; ++k)
        basis.add(gram.col(k), 1e-9);
    const Index rank = basis.size();
    for (Index k = 0; k < symbols && basis.size() < symbols; ++k)
        basis.add(cvector::Unit(symbols, k), 0.05);
    for (Index k = rank; k < basis.size(); ++k)
        add(std::norm(basis.vectors().col(k).dot(observations)));
}

void noise_meter::add(double power)
{
    d_low_run = power < low_ratio * d_mean ? d_low_run + 1 : 0;
    if (power > high_ratio * d_mean)
        return restart(power);
    if (d_low_run == low_run)
        return restart(std::max(power, d_last));
    d_count = std::min(d_count + 1.0, longest_average);
    d_mean += (power - d_mean) / d_count;
    d_last = power;
}

void noise_meter::restart(double variance)
{
    d_mean = variance;
    d_count = 2.0;
    d_low_run = 0;
}

} // namespace gr::optipilot
