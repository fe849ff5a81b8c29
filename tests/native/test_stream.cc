// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/simulation/gaussian_noise.h"
#include "core/numeric/stream_kernels.h"

#include <doctest/doctest.h>

using namespace gr::optipilot;
using Eigen::MatrixXcf;
using Eigen::VectorXcf;

TEST_CASE("every stream kernel agrees with a plain loop, at any width")
{
    constexpr Index items = 5;
    for (const stream_kernel_set& set : runnable_stream_kernels())
        for (const Index antennas : {1, 2, 3, 7, 8, 9, 37, 64, 640})
            for (const Index users : {1, 3}) {
                CAPTURE(set.name);
                CAPTURE(antennas);
                const MatrixXcf weights = MatrixXcf::Random(antennas, users);
                const MatrixXcf symbols = MatrixXcf::Random(users, items);
                MatrixXcf wide = MatrixXcf::Random(antennas, items);
                VectorXcf narrow(items);
                std::vector<const std::complex<float>*> streams, beams;
                for (Index user = 0; user < users; ++user) {
                    streams.push_back(&symbols(user, 0));
                    beams.push_back(&weights(0, user));
                }
                const outer_sum terms{streams.data(), beams.data(), users, items, antennas, users};
                set.spread(&terms, wide.data());
                MatrixXcf apart(antennas + 1, items);
                std::vector<std::complex<float>*> rows;
                for (Index t = 0; t < items; ++t)
                    rows.push_back(&apart(0, t));
                set.spread_apart(&terms, rows.data());
                CHECK(apart.topRows(antennas) == wide);
                set.combine(weights.data(), antennas, wide.data(), items, narrow.data());
                for (Index t = 0; t < items; ++t) {
                    complex sum = 0.0;
                    double misfit = 0.0;
                    for (Index n = 0; n < antennas; ++n) {
                        complex sent = 0.0;
                        for (Index user = 0; user < users; ++user)
                            sent += complex(weights(n, user)) * complex(symbols(user, t));
                        misfit += std::norm(sent - complex(wide(n, t)));
                        sum += complex(weights(n, 0)) * complex(wide(n, t));
                    }
                    CHECK(std::sqrt(misfit) < 1e-6 * weights.norm() * symbols.norm());
                    CHECK(std::abs(sum - complex(narrow[t])) < 1e-6 * weights.norm() * wide.norm());
                }
            }
}

TEST_CASE("every filter kernel agrees with a plain loop, and with itself on fewer outputs")
{
    constexpr Index length = 17, items = 203;
    const Eigen::Matrix2Xf values = Eigen::Matrix2Xf::Random(2, length);
    std::vector<filter_tap> taps;
    for (Index k = 0; k < length; ++k)
        taps.emplace_back(values(0, k), values(1, k));
    const VectorXcf in = VectorXcf::Random(items + 2 * length);
    for (const stream_kernel_set& set : runnable_stream_kernels())
        for (const Index step : {1, 2}) {
            CAPTURE(set.name);
            VectorXcf whole(items);
            set.filter(taps.data(), length, step, in.data(), items, whole.data());
            for (Index t = 0; t < items; ++t) {
                complex sum = 0.0;
                for (Index k = 0; k < length; ++k)
                    sum += double{values(t % 2, k)} * complex(in[t + k * step]);
                CHECK(std::abs(sum - complex(whole[t])) < 1e-6 * values.norm() * length);
            }
            for (const Index count : {1, 2, 7, 30}) {
                VectorXcf part(count);
                set.filter(taps.data(), length, step, in.data(), count, part.data());
                CHECK(part == whole.head(count));
            }
        }
}

TEST_CASE("every kernel's sum of products agrees with Eigen's, at any length")
{
    for (const stream_kernel_set& set : runnable_stream_kernels())
        for (const Index items : {1, 7, 8, 31})
            for (const Index terms : {1, 4}) {
                CAPTURE(set.name);
                const MatrixXcf a = MatrixXcf::Random(items + 3, terms),
                                b = MatrixXcf::Random(items, terms);
                VectorXcf out(items);
                set.sum_products(a.data(), a.rows(), b.data(), items, terms, items, out.data());
                CHECK(out.isApprox(a.topRows(items).cwiseProduct(b).rowwise().sum(), 1e-5f));
            }
}

TEST_CASE("the noise has Gaussian tails out to five deviations")
{
    constexpr Index count = 1 << 16, rounds = 256;
    gaussian_noise noise(1);
    double beyond[2][6] = {}; // by sign, and by whole deviations
    for (Index round = 0; round < rounds; ++round) {
        VectorXcf samples = VectorXcf::Zero(count);
        noise.add(2.0, samples.data(), count);
        for (const std::complex<float> sample : samples)
            for (const float part : {sample.real(), sample.imag()})
                ++beyond[part < 0][std::min(5, static_cast<int>(std::abs(part)))];
    }
    for (const auto& side : beyond) {
        double seen = 0.0;
        for (int deviations = 5; deviations >= 0; --deviations) {
            CAPTURE(deviations);
            seen += side[deviations];
            const double expected = count * rounds * std::erfc(deviations / std::sqrt(2.0));
            CHECK(std::abs(seen - expected) < 4.0 * std::sqrt(expected));
        }
    }
    CHECK(beyond[0][5] + beyond[1][5] > 0.0);
}

TEST_CASE("the noise does not depend on how it is cut")
{
    VectorXcf whole = VectorXcf::Zero(1000), pieces = whole;
    gaussian_noise(7).add(1.0, whole.data(), 1000);
    gaussian_noise noise(7);
    for (Index done = 0, size = 0; done < 1000; done += size++)
        noise.add(1.0, pieces.data() + done, std::min(size, 1000 - done));
    CHECK(whole == pieces);
}
