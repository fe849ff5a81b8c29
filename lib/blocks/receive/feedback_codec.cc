// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/feedback_codec.h>

#include "air/feedback/feedback_packet.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/score_formats.h"
#include "core/model/user_checks.h"
#include "core/precoding/check_symbols.h"

#include <atomic>

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

const pmt::pmt_t packet_port = pmt::intern("packet");

class feedback_encoder_impl final : public feedback_encoder, public block_base
{
public:
    explicit feedback_encoder_impl(Index bits)
        : gr::block("feedback_encoder", no_ports(), no_ports()),
          block_base({"packets", "receipts", "bytes"})
    {
        set_bits(bits);
        message_port_register_out(packet_port);
        add_input(
            name::feedback, [this](const pmt::pmt_t& message) { encode(message); },
            service::senders_thread);
        add_input(
            name::receipt,
            [this](const pmt::pmt_t& message) {
                send("receipts", encode_receipt(formats::read_receipt(message)));
            },
            service::senders_thread);
    }

    void set_bits(Index bits) override { d_bits = check_feedback_bits(bits); }

private:
    void encode(const pmt::pmt_t& message)
    {
        feedback_packet packet;
        packet.frame = formats::read_frame(message);
        packet.user = formats::read_user(message);
        packet.noise_variance = formats::read_noise_variance(message);
        if (!formats::is_loss(message))
            for (const complex observation : formats::read_observations(message))
                packet.observations.emplace_back(observation);
        send("packets", encode_feedback(packet, d_bits));
    }

    void send(const char* counter, const bytes& encoded)
    {
        count(counter);
        count("bytes", static_cast<std::int64_t>(encoded.size()));
        publish(packet_port, formats::write_pdu(encoded));
    }

    std::atomic<Index> d_bits;
};

class feedback_decoder_impl final : public feedback_decoder, public block_base
{
public:
    explicit feedback_decoder_impl(Index check_symbols)
        : gr::block("feedback_decoder", no_ports(), no_ports()),
          block_base({"packets", "receipts", "corrupt"}),
          d_check_count(check_check_symbols(check_symbols))
    {
        message_port_register_out(name::receipt);
        message_port_register_out(name::feedback);
        add_input(
            packet_port,
            [this](const pmt::pmt_t& message) {
                attempt("corrupt", packet_port, [&] { decode(message); });
            },
            service::senders_thread);
    }

private:
    void decode(const pmt::pmt_t& message)
    {
        const bytes data = formats::read_pdu(message);
        if (is_receipt(data.data(), data.size())) {
            const receipt heard = decode_receipt(data.data(), data.size());
            count("receipts");
            const pmt::pmt_t after = pmt::from_long(newest_report(heard.user));
            return publish(name::receipt,
                           pmt::acons(name::after, after, formats::write_receipt(heard)));
        }
        feedback_packet packet = decode_feedback(data.data(), data.size());
        pmt::pmt_t feedback =
            packet.observations.empty()
                ? formats::write_loss(packet.frame)
                : formats::write_checked_feedback(packet.frame, std::move(packet.observations),
                                                  packet.noise_variance, d_check_count);
        if (packet.quantization_variance > 0.0)
            feedback = pmt::acons(name::quantization_variance,
                                  pmt::from_double(packet.quantization_variance), feedback);
        count("packets");
        newest_report(packet.user) = packet.frame;
        publish(name::feedback, formats::with_user(feedback, packet.user));
    }

    /// It dates the user's receipts, so that lockstep knows which of them a frame may use.
    std::atomic<formats::frame_number>& newest_report(Index user)
    {
        return d_newest_reports[static_cast<std::size_t>(user % user_limit)];
    }

    const Index d_check_count;
    std::array<std::atomic<formats::frame_number>, user_limit> d_newest_reports{};
};

} // namespace

feedback_encoder::sptr feedback_encoder::make(Index bits)
{
    return gnuradio::make_block_sptr<feedback_encoder_impl>(bits);
}

feedback_decoder::sptr feedback_decoder::make(Index check_symbols)
{
    return gnuradio::make_block_sptr<feedback_decoder_impl>(check_symbols);
}

} // namespace gr::optipilot
