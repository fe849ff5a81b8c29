// SPDX-License-Identifier: GPL-3.0-or-later
#include "common_delay.h"

#include "core/model/paths.h"
#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

constexpr double longest_step = 0.3, grid_step = 0.25; // samples
constexpr double far_handicap = 0.85;                  // on a match over a sample from the usual

} // namespace

double step_to_delay(const Eigen::Ref<const cvector>& seen,
                     const Eigen::Ref<const cvector>& expected, const rvector& rates)
{
    const Eigen::ArrayXd powers = expected.cwiseAbs2();
    const Eigen::ArrayXd centred =
        rates.array() - (powers * rates.array()).sum() / (powers.sum() + 1e-300);
    const Eigen::ArrayXcd products = seen.array() * expected.array().conjugate();
    const double slope = ((centred * products).sum() * std::conj(phase_of(products.sum()))).imag();
    return std::clamp(slope / ((centred.square() * powers).sum() + 1e-300), -longest_step,
                      longest_step);
}

double find_delay(const cvector& seen, const cvector& expected, const rvector& rates, double usual,
                  double reach)
{
    const Index steps = std::lround(reach / grid_step);
    const cvector turn = delay_turns(rates, rvector::Constant(1, -grid_step));
    cvector products = seen.cwiseProduct(expected.conjugate());
    undo_delay(usual - double(steps) * grid_step, rates, products);
    double delay = usual, best = 0.0;
    for (Index k = -steps; k <= steps; ++k, products.array() *= turn.array()) {
        const double offset = double(k) * grid_step;
        const double match =
            std::abs(products.sum()) * (std::abs(offset) > 1.0 ? far_handicap : 1.0);
        if (match > best)
            std::tie(delay, best) = std::pair(usual + offset, match);
    }
    for (int step = 0; step < 2; ++step) {
        cvector turned = seen;
        undo_delay(delay, rates, turned);
        delay += step_to_delay(turned, expected, rates);
    }
    return delay;
}

void undo_delay(double delay, const rvector& rates, cvector& seen)
{
    seen.array() *= delay_turns(rates, rvector::Constant(1, -delay)).col(0).array();
}

} // namespace gr::optipilot
