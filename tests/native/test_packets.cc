// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/packets/rate_control.h"

#include <doctest/doctest.h>

#include <random>

using namespace gr::optipilot;

namespace
{

/// The share of test packets that arrive through white noise.
double share_arriving(std::size_t scheme, double snr_db, int trials, Index sender = 0)
{
    std::mt19937_64 random(scheme);
    const auto snr = static_cast<float>(std::pow(10.0, snr_db / 10.0));
    std::normal_distribution<float> noise(0.0f, std::sqrt(0.5f / snr));
    air::packet_codec theirs(sender), ours(0);
    int arrived = 0;
    for (int trial = 0; trial < trials; ++trial) {
        air::packet_symbols heard = theirs.encode({scheme, 0, 0, std::uint32_t(trial)}, {});
        for (std::complex<float>& symbol : heard)
            symbol += std::complex<float>{noise(random), noise(random)};
        const std::vector<float> snrs(heard.size(), snr);
        const air::heard_symbols all{heard.data(), snrs.data(), heard.size()};
        const air::packet_codec::sighting found = ours.find(all, 0);
        arrived += found.fields && found.start == 0 && ours.decode(*found.fields, all).intact;
    }
    return static_cast<double>(arrived) / trials;
}

receipt receipt_at(double snr_db, std::size_t scheme, bool fails)
{
    receipt out;
    out.snr = static_cast<float>(std::pow(10.0, snr_db / 10.0));
    out.outcome = {0, scheme, 1, fails};
    return out;
}

} // namespace

TEST_CASE("each scheme's threshold lies within 1 dB of where half of its packets arrive")
{
    for (std::size_t scheme = 0; scheme < air::coding_schemes.size(); ++scheme) {
        CAPTURE(air::coding_schemes[scheme].name);
        const double threshold = air::coding_schemes[scheme].threshold_db;
        CHECK(share_arriving(scheme, threshold - 1.0, 12) < 0.5);
        CHECK(share_arriving(scheme, threshold + 1.0, 12) > 0.5);
    }
}

TEST_CASE("a scheme sends as many symbols as its name's rate asks for")
{
    const auto symbols = [](const char* name) {
        return air::block_modem::symbols_for(3000, air::coding_schemes[*air::scheme_named(name)]);
    };
    constexpr double bits = 8 * 3000 + 6;
    CHECK(symbols("qpsk-1/12") == std::ceil(bits * 12 / 2));
    CHECK(symbols("qpsk-1/3") == std::ceil(bits * 3 / 2));
    CHECK(symbols("16qam-2/3") == std::ceil(bits * 3 / 2 / 4));
    CHECK(symbols("16qam-3/4") == std::ceil(bits * 4 / 3 / 4));
    CHECK(symbols("64qam-5/6") == std::ceil(bits * 6 / 5 / 6));
}

TEST_CASE("another user's packets are never found, however clean")
{
    for (const std::size_t scheme : {2, 7, 16})
        CHECK(share_arriving(scheme, 40.0, 4, 1) == 0.0);
}

TEST_CASE("the rate follows the SNR, and backs off from packets that fail in spite of it")
{
    for (const auto& [reported_db, true_db] :
         {std::pair(-2.0, -2.0), {9.5, 9.5}, {40.0, 40.0}, {30.0, 14.5}}) {
        air::rate_control rate;
        int failures = 0;
        double margin = 0.0;
        for (int frame = 0; frame < 600; ++frame) {
            const std::size_t scheme = rate.choose({});
            const bool fails = air::coding_schemes[scheme].threshold_db > true_db;
            rate.take(receipt_at(reported_db, scheme, fails));
            failures += frame >= 100 && fails;
            if (frame >= 100 && scheme + 1 < air::coding_schemes.size())
                margin += (true_db - air::coding_schemes[scheme].threshold_db) / 500.0;
        }
        CAPTURE(true_db);
        CHECK(failures < 100);
        CHECK(margin < 4.0); // within one scheme of the fastest that works
    }
}

TEST_CASE("without any receipt, the rate falls to the most robust scheme")
{
    air::rate_control rate;
    CHECK(rate.choose({}) > 0);
    for (int packet = 0; packet < 6; ++packet)
        rate.choose({});
    CHECK(rate.choose({}) == 0);
}
