// SPDX-License-Identifier: GPL-3.0-or-later
// Times each of our kernels beside the libraries that could replace it, at the sizes that the
// product uses. Eigen is compiled for this very processor, which a shipped build could not be.
#include "core/numeric/kernels.h"
#include "core/numeric/stream_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>

using namespace gr::optipilot;
using sample = std::complex<float>;
using Eigen::MatrixXcf;

extern "C" {
void zgemm_(const char*, const char*, const int*, const int*, const int*, const complex*,
            const complex*, const int*, const complex*, const int*, const complex*, complex*,
            const int*);
void cgemm_(const char*, const char*, const int*, const int*, const int*, const sample*,
            const sample*, const int*, const sample*, const int*, const sample*, sample*,
            const int*);
void cgemv_(const char*, const int*, const int*, const sample*, const sample*, const int*,
            const sample*, const int*, const sample*, sample*, const int*);
}

namespace
{

using job = std::function<void()>;

double nanoseconds(const job& work, int calls)
{
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < calls; ++call)
        work();
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start)
               .count() /
           calls;
}

/// The contenders take turns, so that a busy spell slows them all. One that is null has no such
/// job.
void race(const std::string& name, const job& ours, const job& eigen, const job& blas,
          const job& volk)
{
    const job* jobs[] = {&ours, &eigen, &blas, &volk};
    const int calls = 1 + static_cast<int>(2e6 / nanoseconds(ours, 10));
    std::vector<double> times[4];
    for (int round = 0; round < 15; ++round)
        for (int k = 0; k < 4; ++k)
            times[k].push_back(*jobs[k] ? nanoseconds(*jobs[k], calls) : 0.0);
    for (auto& each : times)
        std::sort(each.begin(), each.end());
    std::printf("%-36s%10.0f", name.c_str(), times[0][7]);
    for (int k = 1; k < 4; ++k) {
        if (*jobs[k])
            std::printf("%8.2f", times[k][7] / times[0][7]);
        else
            std::printf("%8s", "-");
    }
    std::puts("");
}

std::string named(const char* kernel, std::initializer_list<int> sizes)
{
    std::string name = kernel;
    for (const int size : sizes)
        name += " " + std::to_string(size);
    return name;
}

output_span span(cmatrix& m) { return {m.data(), m.rows(), m.cols(), m.rows()}; }

void race_products(int n, int left, int right)
{
    cmatrix a = cmatrix::Random(n, left), b = cmatrix::Random(n, right);
    cmatrix small = cmatrix::Random(left, right), tall(n, right);
    const complex one = 1.0, zero = 0.0;
    race(
        named("adjoint_product", {n, left, right}),
        [&] { kernels().adjoint_product(span(a), span(b), span(small)); },
        [&] { small.noalias() = a.adjoint() * b; },
        [&] {
            zgemm_("C", "N", &left, &right, &n, &one, a.data(), &n, b.data(), &n, &zero,
                   small.data(), &left);
        },
        nullptr);
    race(
        named("product", {n, left, right}),
        [&] { kernels().product(span(a), span(small), 1.0, false, span(tall)); },
        [&] { tall.noalias() = a * small; },
        [&] {
            zgemm_("N", "N", &n, &right, &left, &one, a.data(), &n, small.data(), &left, &zero,
                   tall.data(), &n);
        },
        nullptr);
}

void race_series(int n)
{
    cvector y(n);
    const Eigen::ArrayXd places = Eigen::ArrayXd::LinSpaced(n, 0, n - 1);
    race(
        named("geometric", {n}), [&] { kernels().geometric(1.0, {0.6, 0.8}, y.data(), n); },
        [&] { y = (complex(0.0, 0.9) * places).exp(); }, nullptr, nullptr);
}

void race_streams(int n, int users)
{
    const int items = 512, step = 1;
    const MatrixXcf weights = MatrixXcf::Random(n, users),
                    symbols = MatrixXcf::Random(items, users);
    MatrixXcf wide(n, items), narrow(items, 1), term(n, 1);
    std::vector<const sample*> streams, beams;
    for (int user = 0; user < users; ++user) {
        streams.push_back(&symbols(0, user));
        beams.push_back(&weights(0, user));
    }
    const outer_sum sum{streams.data(), beams.data(), users, items, n};
    const sample one = 1.0f, zero = 0.0f;
    race(
        named("spread", {n, users}), [&] { stream_kernels().spread(&sum, wide.data()); },
        [&] { wide.noalias() = weights * symbols.transpose(); },
        [&] {
            cgemm_("N", "T", &n, &items, &users, &one, weights.data(), &n, symbols.data(), &items,
                   &zero, wide.data(), &n);
        },
        [&] {
            for (int t = 0; t < items; ++t)
                for (int user = 0; user < users; ++user) {
                    term.setConstant(symbols(t, user));
                    volk_32fc_x2_multiply_32fc(user ? term.data() : &wide(0, t), beams[user],
                                               term.data(), n);
                    if (user > 0)
                        volk_32fc_x2_add_32fc(&wide(0, t), &wide(0, t), term.data(), n);
                }
        });
    if (users > 1)
        return;
    race(
        named("combine", {n}),
        [&] { stream_kernels().combine(weights.data(), n, wide.data(), items, narrow.data()); },
        [&] { narrow.col(0).noalias() = wide.transpose() * weights.col(0); },
        [&] {
            cgemv_("T", &n, &items, &one, wide.data(), &n, weights.data(), &step, &zero,
                   narrow.data(), &step);
        },
        [&] {
            for (int t = 0; t < items; ++t)
                volk_32fc_x2_dot_prod_32fc(&narrow(t), &wide(0, t), weights.data(), n);
        });
}

void race_filter(int length)
{
    const int items = 1024;
    const Eigen::VectorXf values = Eigen::VectorXf::Random(length);
    const Eigen::VectorXcf in = Eigen::VectorXcf::Random(items + length);
    Eigen::VectorXcf out(items);
    std::vector<filter_tap> taps;
    for (const float value : values)
        taps.emplace_back(value, value);
    using windows = Eigen::Map<const Eigen::MatrixXf, 0, Eigen::OuterStride<>>;
    race(
        named("filter", {length}),
        [&] { stream_kernels().filter(taps.data(), length, 1, in.data(), items, out.data()); },
        [&] {
            Eigen::VectorXf::Map(reinterpret_cast<float*>(out.data()), 2 * items).noalias() =
                windows(reinterpret_cast<const float*>(in.data()), 2 * items, length,
                        Eigen::OuterStride<>(2)) *
                values;
        },
        nullptr,
        [&] {
            for (int t = 0; t < items; ++t)
                volk_32fc_32f_dot_prod_32fc(&out[t], &in[t], values.data(), length);
        });
}

} // namespace

int main()
{
    std::printf(
        "Our %s kernels in ns, and how many times as long the others take\n%-36s%10s%8s%8s%8s\n",
        kernels().name, "kernel and sizes", "ours", "Eigen", "BLAS", "VOLK");
    race_products(8, 8, 1);
    race_products(64, 16, 1);
    race_products(64, 8, 8);
    race_products(64, 16, 16);
    race_series(64);
    for (const int antennas : {8, 64})
        for (const int users : {1, 4})
            race_streams(antennas, users);
    race_filter(12);
    race_filter(33);
}
