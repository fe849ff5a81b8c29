// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/frame/lead_beams.h"
#include "core/model/manifold.h"

#include <doctest/doctest.h>
#include <gnuradio/optipilot/core/ula.h>

using namespace gr::optipilot;

namespace
{

/// Of each of the four beams, over that of one antenna with all the power, in rising order.
Eigen::ArrayXf beam_gains(const Eigen::MatrixXcf& beams, const cvector& response)
{
    Eigen::ArrayXf gains =
        (beams.transpose() * response.cast<std::complex<float>>()).array().abs2();
    std::sort(gains.begin(), gains.end());
    return gains;
}

} // namespace

TEST_CASE(
    "an aimed lead has nearly the array's gain, one modulus, and reaches all other directions")
{
    for (const Index antennas : {2, 4, 8, 16, 64}) {
        const ula line(antennas);
        float weakest = INFINITY;
        for (const double aim : {0.0, 0.37, -0.81}) {
            const cvector target = response_to(line, {aim, 0.0, 0.0});
            const Eigen::MatrixXcf beams = air::aimed_beams(
                air::broad_beams(antennas),
                (std::sqrt(0.75) * target.conjugate()).cast<std::complex<float>>());
            CHECK((beams.array().abs() - 1.0f).abs().maxCoeff() < 1e-5f);
            CHECK(beam_gains(beams, target)[0] > 0.74f * static_cast<float>(antennas));
            for (double sine = -1.0; sine < 1.0; sine += 0.01)
                weakest = std::min(weakest,
                                   beam_gains(beams, response_to(line, {sine, 0.0, 0.0})).mean());
        }
        CAPTURE(antennas);
        CHECK(10.0f * std::log10(weakest) > -20.0f);
    }
}

TEST_CASE(
    "a sweep comes within half a beamwidth of every direction in twice as many steps as beams")
{
    const ula line(64);
    for (const std::int64_t first : {0, 1000}) {
        for (double sine = -1.0; sine < 1.0; sine += 0.003) {
            double nearest = INFINITY;
            for (std::int64_t step = first; step < first + 128; ++step)
                nearest = std::min(nearest, cells_between(line, air::sweep_direction(line, step),
                                                          {sine, 0.0, 0.0}));
            CHECK(nearest < 0.5);
        }
    }
}

TEST_CASE("broad and swept leads reach a user of any polarisation")
{
    const complex j(0.0, 1.0);
    const cmatrix users{{1.0, 0.0, 1.0, 1.0, 1.0, 1.0}, {0.0, 1.0, 1.0, -1.0, j, -j}};
    for (const Index positions : {1, 2, 3, 4, 8, 16, 32}) {
        const ula line(positions, 0.5, 2);
        const Eigen::MatrixXcf broad = air::broad_beams(line.antennas());
        float weakest_broad = INFINITY, weakest_swept = INFINITY;
        for (double sine = -1.0; sine < 1.0; sine += 0.01) {
            const cvector aim = response_to(line, {sine, 0.0, 0.0}, even_polarization(2));
            const Eigen::MatrixXcf swept = air::aimed_beams(
                broad, (std::sqrt(0.75) * aim.conjugate()).cast<std::complex<float>>(), {true});
            for (const auto& user : users.colwise()) {
                const cvector channel = response_to(line, {sine, 0.0, 0.0}, user.normalized());
                weakest_broad = std::min(weakest_broad, beam_gains(broad, channel).mean());
                weakest_swept = std::min(weakest_swept, beam_gains(swept, channel).mean());
            }
        }
        CAPTURE(positions);
        CHECK(weakest_broad > 0.25f);
        CHECK(weakest_swept > 0.5f * static_cast<float>(positions));
    }
}
