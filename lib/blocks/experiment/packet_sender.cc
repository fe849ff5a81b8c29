// SPDX-License-Identifier: GPL-3.0-or-later
#include "experiment.h"

#include "air/packets/send_window.h"
#include "blocks/base/block_base.h"
#include "blocks/messages/score_formats.h"
#include "core/model/user_checks.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr std::size_t most_waiting = 1 << 16; // PDUs for each user

class packet_sender final : public station_part, public block_base
{
public:
    packet_sender(const std::string& modulation, Index users)
        : gr::block("packet_sender", no_ports(), complex_port(users)),
          block_base({"pdus", "delivered", "resent", "dropped", "packets"}),
          d_bits(air::bits_a_symbol(modulation)), d_users(users)
    {
        add_input(name::pdu, [this](const pmt::pmt_t& message) { take_pdu(message); });
        add_input(name::receipt, [this](const pmt::pmt_t& message) {
            const receipt heard = formats::read_receipt(message);
            count("delivered", static_cast<std::int64_t>(of(heard.user).window.take(heard)));
        });
    }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        auto* first = static_cast<gr_complex*>(outputs[0]);
        for (stream& user : d_users) {
            gr_complex* out = first++;
            for (int item = 0; item < room; ++item, out += d_users.size()) {
                if (user.sent == user.packet.size())
                    begin_packet(user);
                *out = user.packet[user.sent++];
            }
        }
        return room;
    }

private:
    struct stream {
        air::send_window window;
        air::packet_symbols packet;
        std::size_t sent = 0;
    };

    // PDUs may still need resending when their source has ended. The stream's reader ends us.
    bool is_ending(int) const override { return false; }

    stream& of(Index user) { return d_users[check_user(user, static_cast<Index>(d_users.size()))]; }

    void take_pdu(const pmt::pmt_t& message)
    {
        bytes content = formats::read_pdu(message);
        stream& user = of(pmt::is_pair(message) ? formats::read_user(pmt::car(message)) : 0);
        if (user.window.waiting() >= most_waiting)
            return complain("dropped", text("a PDU is dropped, since ", most_waiting,
                                            " already wait for the user's receipt"));
        user.window.add(std::move(content));
        count("pdus");
    }

    void begin_packet(stream& user)
    {
        const air::send_window::packet next = user.window.next(d_bits);
        user.packet = d_codec.encode(next.fields, next.pdu);
        user.sent = 0;
        count("packets");
        count("resent", next.is_resend);
    }

    bool stop() override
    {
        std::size_t waiting = 0;
        for (const stream& user : d_users)
            waiting += user.window.waiting();
        if (waiting > 0)
            d_logger->warn("it stops with {} PDUs that no receipt has confirmed", waiting);
        return block_base::stop();
    }

    const Index d_bits;
    std::vector<stream> d_users;
    air::packet_codec d_codec;
};

} // namespace

station_part::sptr make_packet_sender(const std::string& modulation, Index users)
{
    return gnuradio::make_block_sptr<packet_sender>(modulation,
                                                    check_range("users", users, 1, user_limit));
}

} // namespace gr::optipilot
