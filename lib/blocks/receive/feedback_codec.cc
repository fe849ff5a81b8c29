// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/feedback_codec.h>

#include "air/feedback/feedback_packet.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"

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
        : gr::block("feedback_encoder", no_ports(), no_ports()), block_base({"packets", "bytes"})
    {
        set_bits(bits);
        message_port_register_out(packet_port);
        add_input(
            name::feedback, [this](const pmt::pmt_t& message) { encode(message); },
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
        const bytes encoded = encode_feedback(packet, d_bits);
        count("packets");
        count("bytes", static_cast<std::int64_t>(encoded.size()));
        publish(packet_port, pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(encoded.size(), encoded)));
    }

    std::atomic<Index> d_bits;
};

class feedback_decoder_impl final : public feedback_decoder, public block_base
{
public:
    feedback_decoder_impl()
        : gr::block("feedback_decoder", no_ports(), no_ports()), block_base({"packets", "corrupt"})
    {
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
        const pmt::pmt_t payload = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_u8vector(payload))
            refuse("it holds no bytes; expected a PDU");
        std::size_t size = 0;
        const std::uint8_t* data = pmt::u8vector_elements(payload, size);
        const feedback_packet packet = decode_feedback(data, size);
        count("packets");
        const pmt::pmt_t feedback =
            packet.observations.empty()
                ? formats::write_loss(packet.frame)
                : formats::write_feedback(packet.frame, packet.observations, packet.noise_variance);
        publish(name::feedback, formats::with_user(feedback, packet.user));
    }
};

} // namespace

feedback_encoder::sptr feedback_encoder::make(Index bits)
{
    return gnuradio::make_block_sptr<feedback_encoder_impl>(bits);
}

feedback_decoder::sptr feedback_decoder::make()
{
    return gnuradio::make_block_sptr<feedback_decoder_impl>();
}

} // namespace gr::optipilot
