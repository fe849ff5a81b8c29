// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "core/numeric/kernels.h"

#include <fftw3.h>

#include <map>
#include <mutex>

namespace gr::optipilot
{
namespace
{

fftw_complex* raw(cvector& values) { return reinterpret_cast<fftw_complex*>(values.data()); }

/// Plans are shared and never freed. FFTW's planner is not thread-safe, but running a plan is.
/// Planning by estimate, not by timing, keeps the rounding the same from run to run.
fftw_plan plan_for(Index size, int sign)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<Index, int>, fftw_plan>;
    const std::lock_guard lock(mutex);
    fftw_plan& plan = plans[{size, sign}];
    if (!plan) {
        cvector in(size), out(size);
        plan = fftw_plan_dft_1d(static_cast<int>(size), raw(in), raw(out), sign, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

angle_spectrum::angle_spectrum(const antenna_array& array, Index oversampling)
    : d_antennas(array.antennas()), d_period(array.period()),
      d_padded(cvector::Zero(oversampling * array.antennas())), d_transform(size()),
      d_returned(size())
{
    d_forward = plan_for(size(), FFTW_FORWARD);
    d_backward = plan_for(size(), FFTW_BACKWARD);
}

double angle_spectrum::sine(Index bin) const
{
    const Index centred = 2 * bin < size() ? bin : bin - size();
    return static_cast<double>(centred) * d_period / static_cast<double>(size());
}

Index angle_spectrum::nearest_bin(double sine) const
{
    const Index bin = std::lround(sine * static_cast<double>(size()) / d_period) % size();
    return bin < 0 ? bin + size() : bin;
}

void angle_spectrum::transform(const complex* x)
{
    std::copy_n(x, d_antennas, d_padded.data());
    fftw_execute_dft(d_forward, raw(d_padded), raw(d_transform));
}

void angle_spectrum::add_power(double scale, rvector& total) const
{
    kernels().add_power(d_transform.data(), scale / static_cast<double>(d_antennas), total.data(),
                        size());
}

rvector angle_spectrum::power(const cvector& x)
{
    rvector out = rvector::Zero(size());
    transform(x.data());
    add_power(1.0, out);
    return out;
}

void angle_spectrum::weigh_and_return(const rvector& weights, complex* out)
{
    const double scale = 1.0 / static_cast<double>(d_antennas);
    kernels().weigh(d_transform.data(), scale, weights.data(), size());
    fftw_execute_dft(d_backward, raw(d_transform), raw(d_returned));
    std::copy_n(d_returned.data(), d_antennas, out);
}

Index angle_spectrum::peak(const rvector& power) const
{
    Index best = 0;
    for (Index bin = 1; bin < size(); ++bin)
        if (power[bin] > power[best] && std::abs(sine(bin)) <= 1.0)
            best = bin;
    return best;
}

double detection_threshold(Index antennas)
{
    constexpr double false_alarm = 0.05;
    const double on_grid = std::log(static_cast<double>(antennas) / false_alarm);
    return on_grid + 0.5 * std::log(on_grid); // a continuous search finds higher peaks
}

} // namespace gr::optipilot
