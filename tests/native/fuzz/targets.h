// SPDX-License-Identifier: GPL-3.0-or-later
// What the fuzzer and the seeded tests both feed with bytes. Each aborts on a broken promise.
#pragma once

#include "air/feedback/feedback_packet.h"
#include "air/feedback/receipt.h"
#include "air/ofdm/ofdm_body.h"
#include "air/ofdm/ofdm_layout.h"
#include "air/packets/rate_control.h"
#include "air/packets/receive_window.h"
#include "air/packets/send_window.h"
#include "air/synchronisation/receiver.h"

#include <cstdlib>

namespace gr::optipilot::fuzz
{

inline void promise(bool kept)
{
    if (!kept)
        std::abort();
}

/// A fuzzer would never get past the checksum by itself.
inline bytes with_checksum(const std::uint8_t* data, std::size_t size)
{
    field_writer out;
    for (std::size_t i = 0; i < size; ++i)
        out.put(data[i], 8);
    return out.sealed();
}

/// Returns whether the packet was accepted.
inline bool feedback(const std::uint8_t* data, std::size_t size)
{
    bool accepted = false;
    for (const bytes& input : {bytes(data, data + size), with_checksum(data, size)}) {
        std::optional<feedback_packet> packet;
        try {
            packet = decode_feedback(input.data(), input.size());
        } catch (const std::invalid_argument&) {
            continue;
        }
        const bytes again = encode_feedback(*packet, 32);
        promise(decode_feedback(again.data(), again.size()).observations == packet->observations);
        promise(packet->frame >= 0 && packet->observations.size() <= 2 * input.size());
        accepted = true;
    }
    return accepted;
}

/// Returns whether the receipt was accepted.
inline bool receipts(const std::uint8_t* data, std::size_t size)
{
    const bytes input = with_checksum(data, size);
    receipt heard;
    try {
        heard = decode_receipt(input.data(), input.size());
    } catch (const std::invalid_argument&) {
        return false;
    }
    promise(decode_receipt(encode_receipt(heard).data(), input.size()).held == heard.held);
    air::send_window sender;
    sender.add({1});
    sender.add({2});
    heard.session = sender.next().fields.session;
    promise(sender.take(heard) <= 1); // the second has not been sent
    air::rate_control rate;
    rate.take(heard);
    promise(rate.choose({}) < air::coding_schemes.size());
    return true;
}

/// Any header that the bytes spell, over a body of any symbols.
inline void packets(const std::uint8_t* data, std::size_t size)
{
    air::packet_codec codec(static_cast<Index>(size % 3));
    air::receive_window window;
    for (std::size_t at = 0; at + 8 <= std::min<std::size_t>(size, 32); at += 8) {
        const std::uint8_t* word = data + at;
        const bool is_first_version = at == 0 && word[0] >= 192;
        const air::packet_header fields{is_first_version ? *air::scheme_named("16qam")
                                                         : word[0] % air::coding_schemes.size(),
                                        word[1] % 64u,
                                        word[2] % 2u,
                                        word[3],
                                        std::uint32_t{word[4]} << word[5] % 25,
                                        word[6],
                                        is_first_version};
        air::packet_symbols heard = codec.encode(fields, bytes(fields.length, word[7]));
        const std::vector<float> snrs(heard.size(), 1.0f + word[5]);
        const air::heard_symbols all{heard.data(), snrs.data(), heard.size()};
        promise(heard.size() == fields.symbols());
        promise(codec.decode(codec.find(all, 0).fields.value(), all).intact);
        const std::size_t from = word[7] % heard.size();
        std::memcpy(static_cast<void*>(&heard[from]), data,
                    std::min(size, sizeof heard[0] * (heard.size() - from)));
        promise(codec.find(all, word[6]).start <= heard.size());
        const air::packet_codec::content found = codec.decode(fields, all);
        window.follow(fields);
        if (found.intact && fields.length > 0)
            promise(window.add(fields, found.pdu).size() <= air::window);
    }
}

inline void header(const std::uint8_t* data, std::size_t size)
{
    static air::header_codec codec;
    air::parse_header(data, size);
    const bytes sealed = with_checksum(data, size);
    if (const auto fields = air::parse_header(sealed.data(), sealed.size())) {
        promise(fields->pilot_length <= (fields->users ? 2 : 1) * fields->frame_length &&
                fields->frame >= 0);
        const auto again =
            codec.decode(codec.lead(*fields).tail(air::header_length).cast<complex>());
        promise(again && again->frame == fields->frame && again->backoff == fields->backoff);
    }
    cvector symbols = cvector::Zero(air::header_length);
    std::memcpy(static_cast<void*>(symbols.data()), data,
                std::min(size, sizeof(complex) * air::header_length));
    codec.decode(symbols);
}

/// Each pair of bytes adds a frame, part of one, silence, a gap or a wild sample. An OFDM frame has
/// any layout, and the bytes as its samples. Returns the number of frames found.
inline Index receiver(const std::uint8_t* data, std::size_t size)
{
    struct counter final : air::receiver::listener {
        void on_frame(const air::receiver::frame_found&, Index) override { ++frames; }
        void on_missed(std::int64_t, Index) override {}
        Index frames = 0;
    } events;
    static air::header_codec codec;
    static const band ofdm(64, 1e3, 16, 52);
    air::receiver finder(size % 2 == 1, {air::ofdm_bodies(ofdm, 0), air::make_carrier_body});
    std::int64_t frame = 0;
    for (std::size_t i = 0; i + 1 < std::min<std::size_t>(size, 64); i += 2) {
        const int kind = data[i] % 8, amount = data[i + 1];
        std::vector<air::sample> samples(amount * (kind == 4 ? 8 : 1) + 1);
        if (kind < 4) {
            air::header fields{frame++, 1 + data[i] / 64, amount % 2, amount};
            if (kind == 2) {
                const air::ofdm_layout layout(ofdm, 4 + data[i] / 16, 1 + amount % 3);
                fields = {fields.frame,
                          layout.air_length(),
                          amount,
                          amount,
                          false,
                          layout.users(),
                          amount / 128 * air::check_step,
                          layout.band_mark(),
                          (data[i] & 8) != 0};
            }
            const Eigen::VectorXcf lead = codec.lead(fields);
            samples.assign(2 * (air::lead_length + fields.frame_length), 0.0f);
            for (Index t = 0; t < 2 * air::lead_length - 1; ++t)
                samples[t] = 0.5f * (lead[t / 2] + lead[(t + 1) / 2]);
            for (std::size_t t = 2 * air::lead_length; kind == 2 && t < samples.size(); ++t)
                samples[t] = (data[t % size] - 128) / 128.0f;
            if (kind == 3)
                samples.resize(2 * amount + 1);
        } else if (kind == 5) {
            finder.mark_gap(amount / 2);
        } else if (kind > 5) {
            samples.back() = kind == 6 ? NAN : 3e38f;
        }
        finder.add(samples.data(), static_cast<Index>(samples.size()));
        std::vector<air::sample> out(1 + amount % 5);
        const auto room = static_cast<Index>(out.size());
        while (finder.read(out.data(), room, events) == room) {
        }
    }
    return events.frames;
}

} // namespace gr::optipilot::fuzz
