// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/feedback/feedback_packet.h"
#include "air/synchronisation/receiver.h"
#include "fuzz/targets.h"

#include <doctest/doctest.h>

#include <random>

using namespace gr::optipilot;

TEST_CASE("a header survives its code, and the loss of one beam in four")
{
    std::mt19937_64 random(1);
    air::header_codec codec;
    for (int trial = 0; trial < 200; ++trial) {
        const auto below = [&](Index limit) { return static_cast<Index>(random() % limit); };
        air::header sent{below(Index{1} << 40), 1 + below(air::frame_length_limit)};
        sent.pilot_length = below(std::min(sent.frame_length, air::pilot_length_limit) + 1);
        sent.backoff = below(air::backoff_limit + 1);
        cvector symbols = codec.lead(sent).tail(air::header_length).cast<complex>();
        for (Index t = 0; t < symbols.size(); ++t)
            symbols[t] *= air::beam_of(t) != trial % air::beam_count;
        const auto found = codec.decode(symbols);
        REQUIRE(found);
        CHECK(found->frame == sent.frame);
        CHECK(found->frame_length == sent.frame_length);
        CHECK(found->pilot_length == sent.pilot_length);
        CHECK(found->backoff == sent.backoff);
    }
}

TEST_CASE("mutated packets and headers are read within their bounds, or refused")
{
    std::mt19937 random(1);
    int accepted = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        const feedback_packet packet{trial, 0, std::vector<air::sample>(random() % 9, 1.0f), 0.1};
        bytes data = encode_feedback(packet, trial % 2 ? 32 : 2 + random() % 15);
        data.resize(data.size() - checksum_size - (random() % 8 == 0));
        data[random() % data.size()] = static_cast<std::uint8_t>(random());
        accepted += fuzz::feedback(data.data(), data.size());
        fuzz::header(data.data() + 12, 11);
    }
    CHECK(accepted > 1000);
    CHECK(accepted < 2900);
}

TEST_CASE("damaged receipts and packets are refused or read within their bounds")
{
    std::mt19937 random(1);
    Index accepted = 0;
    for (int trial = 0; trial < 300; ++trial) {
        receipt fields;
        fields.symbols.resize(random() % 17);
        bytes data = encode_receipt(fields);
        data.resize(data.size() - checksum_size);
        data[random() % data.size()] = static_cast<std::uint8_t>(random());
        accepted += fuzz::receipts(data.data(), data.size());
        std::generate(data.begin(), data.end(),
                      [&] { return static_cast<std::uint8_t>(random()); });
        fuzz::packets(data.data(), data.size());
    }
    CHECK(accepted > 200);
    CHECK(accepted < 300);
}

TEST_CASE("the receiver keeps within its buffers whatever interrupts the frames")
{
    std::mt19937 random(1);
    Index frames = 0;
    for (int trial = 0; trial < 40; ++trial) {
        bytes script(40);
        for (std::uint8_t& step : script)
            step = static_cast<std::uint8_t>(random());
        frames += fuzz::receiver(script.data(), script.size());
    }
    CHECK(frames > 40);
}
