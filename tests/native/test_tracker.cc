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

TEST_CASE("a band's tracker follows a change of paths, and outlives absurd reports")
{
    for (const Index antennas : {1, 8}) {
        const ula array(antennas);
        const band ofdm(32, 120e3, 6);
        tracker follower(array, {1e-4, strategy::robust, 40, std::nullopt, ofdm});
        double error = 1.0;
        for (int frame = 0; frame < 16; ++frame) {
            const cmatrix channel = array.steering(Eigen::Vector2d(frame < 8 ? 0.2 : -0.9, 1.1)) *
                                    ofdm.response(Eigen::Vector2d(1e-7, 1.2e-6)).transpose();
            const cmatrix& pilots = follower.pilots();
            const std::vector<Index> elements = ofdm.pilot_elements(pilots.cols());
            cvector seen(pilots.cols());
            for (Index t = 0; t < seen.size(); ++t)
                seen[t] = pilots.col(t).dot(channel.col(elements[t] % 32));
            seen *= frame == 3 ? 1e15 : frame == 5 ? 0.0 : 1.0;
            error = (follower.update(seen).channel - channel.reshaped()).squaredNorm() / 32;
        }
        CHECK(error < 0.02);
    }
}

TEST_CASE("a surprising report after a gap that is longer than the search's window does no harm")
{
    const ula array(8);
    const cvector channel = array.steering(rvector{{0.2}});
    for (const Index reports : {8, 9, 10, 11}) {
        tracker follower(array, {1e-4, strategy::robust, 4, std::nullopt});
        for (Index frame = 0; frame < reports; ++frame)
            follower.update(follower.pilots().adjoint() * channel);
        const cmatrix pilots = follower.issue();
        const cvector burst = cvector::LinSpaced(pilots.cols(), -3.0, 5.0);
        CHECK(follower.update(burst, pilots, 0, std::nullopt, 1'000'000).channel.allFinite());
    }
}
