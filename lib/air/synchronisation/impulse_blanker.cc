// SPDX-License-Identifier: GPL-3.0-or-later
#include "impulse_blanker.h"

#include "core/numeric/algebra.h"

namespace gr::optipilot::air
{
namespace
{

/// Over the usual power. Gaussian samples reach it once in 500 million.
constexpr double least_impulse = 20.0;

/// Over the median power of so many neighbours. It allows for the scatter of that median, and
/// guards those stretches that are louder than usual.
double least_rise_over(Index neighbours) { return square(4.2 + 32.0 / double(neighbours)); }

/// 0 of too few to tell.
float median_power(const Eigen::Ref<const Eigen::ArrayXcf>& values)
{
    if (values.size() < pulse_neighbours / 2)
        return 0.0f;
    Eigen::ArrayXf powers = values.abs2();
    std::nth_element(powers.begin(), powers.begin() + powers.size() / 2, powers.end());
    return powers[powers.size() / 2];
}

} // namespace

bool blank_impulses(Eigen::Ref<Eigen::ArrayXcf> values, Index first, Index count,
                    double usual_power, Index neighbours)
{
    const double least = least_impulse * usual_power;
    const auto parts =
        Eigen::ArrayXf::Map(reinterpret_cast<float*>(values.data() + first), 2 * count);
    if (count == 0 || !(2.0 * square(parts.abs().maxCoeff()) > least))
        return false;
    bool any = false;
    for (Index at = first; at < first + count; ++at) {
        const float power =
            values[at].real() * values[at].real() + values[at].imag() * values[at].imag();
        if (!(power > least))
            continue;
        const Index before = std::min(at, neighbours),
                    after = std::min(values.size() - at - 1, neighbours);
        const float level = std::max(median_power(values.segment(at - before, before)),
                                     median_power(values.segment(at + 1, after)));
        if (level > 0.0f && power > least_rise_over(neighbours) * level) {
            values[at] = 0.0f;
            any = true;
        }
    }
    return any;
}

/// A large impulse raises the mean, and hides smaller ones until it has gone.
void blank_impulses(Eigen::Ref<Eigen::ArrayXcf> values, Index neighbours)
{
    const auto parts =
        Eigen::ArrayXf::Map(reinterpret_cast<float*>(values.data()), 2 * values.size());
    for (int passes = 3; passes > 0; --passes)
        if (!blank_impulses(values, 0, values.size(), 2.0 * parts.square().mean(), neighbours))
            return;
}

} // namespace gr::optipilot::air
