// SPDX-License-Identifier: GPL-3.0-or-later
// The whole core, for the sanitisers' sake. The Python tests hold it to its figures.
#include <gnuradio/optipilot/core/tracker.h>

#include <doctest/doctest.h>

using namespace gr::optipilot;

TEST_CASE("every strategy tracks a change of paths on any array, and outlives absurd reports")
{
    for (const Index antennas : {1, 2, 7, 32})
        for (const char* kind : {"least-squares", "angle-constrained", "minimal", "robust"})
            for (const auto period : {std::optional<Index>(), std::optional<Index>(4)}) {
                CAPTURE(antennas);
                CAPTURE(kind);
                const ula array(antennas);
                tracker follower(array, {1e-4, parse_strategy(kind), 8, period});
                double error = 1.0;
                for (int frame = 0; frame < 60; ++frame) {
                    const rvector azimuths = Eigen::Vector2d(frame < 10 ? 0.2 : -0.9, 1.1);
                    const cvector channel = array.steering(azimuths) * Eigen::Vector2cd(1.0, 0.5);
                    const double level = frame == 5 ? 1e15 : frame == 7 ? 0.0 : 1.0;
                    const cvector seen = level * follower.pilots().adjoint() * channel;
                    error = (follower.update(seen).channel - channel).squaredNorm();
                }
                CHECK(error < 0.02);
            }
}
