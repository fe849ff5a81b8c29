// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_sender.h"

#include "blocks/messages/score_formats.h"
#include "core/model/user_checks.h"

namespace gr::optipilot
{
namespace
{

namespace name = formats::name;

constexpr std::size_t most_waiting = 1 << 16; // PDUs for each user
constexpr std::size_t most_receipts = 2048;   // likewise: more than lockstep's longest delay

std::optional<std::size_t> fixed_scheme(const std::string& modulation)
{
    const std::optional<std::size_t> found = air::scheme_named(modulation);
    if (found || modulation == "auto")
        return found;
    std::string names = "auto";
    for (const air::coding_scheme& each : air::coding_schemes)
        names += text(", ", each.name);
    refuse("modulation is '", modulation, "'; expected one of ", names);
}

} // namespace

packet_sender::packet_sender(block_base& block, const std::string& modulation, Index users)
    : d_block(block), d_scheme(fixed_scheme(modulation))
{
    for (Index user = 0; user < users; ++user)
        d_users.push_back({air::packet_codec(user)});
    d_block.declare_counters({"pdus", "delivered", "resent", "dropped", "packets"});
    d_block.add_input(name::pdu, [this](const pmt::pmt_t& message) { take_pdu(message); });
    d_block.add_input(name::receipt, [this](const pmt::pmt_t& message) { take_receipt(message); });
}

packet_sender::stream& packet_sender::of(Index user)
{
    return d_users[check_user(user, static_cast<Index>(d_users.size()))];
}

void packet_sender::take_pdu(const pmt::pmt_t& message)
{
    bytes content = formats::read_pdu(message);
    stream& user = of(pmt::is_pair(message) ? formats::read_user(pmt::car(message)) : 0);
    if (user.window.waiting() >= most_waiting)
        return d_block.complain("dropped", text("a PDU is dropped, since ", most_waiting,
                                                " already wait for the user's receipt"));
    user.window.add(std::move(content));
    d_block.count("pdus");
}

void packet_sender::take_receipt(const pmt::pmt_t& message)
{
    receipt heard = formats::read_receipt(message);
    stream& user = of(heard.user);
    d_block.count("delivered", static_cast<std::int64_t>(user.window.take(heard)));
    if (d_scheme)
        return;
    if (user.receipts.size() == most_receipts)
        user.receipts.pop_front();
    user.receipts.emplace_back(formats::read_after(message), std::move(heard));
}

void packet_sender::begin_packet(stream& user)
{
    air::send_window::packet next = user.window.next();
    next.fields.scheme = d_scheme ? *d_scheme : user.rate.choose(next.fields);
    user.packet = user.codec.encode(next.fields, next.pdu);
    user.sent = 0;
    d_block.count("packets");
    d_block.count("resent", next.is_resend);
}

void packet_sender::fill(Eigen::Ref<Eigen::MatrixXcf> payload,
                         std::optional<formats::frame_number> awaited)
{
    d_block.drain(name::pdu);
    d_block.drain(name::receipt);
    for (Index number = 0; number < payload.rows(); ++number) {
        stream& user = d_users[number];
        for (auto& waiting = user.receipts;
             !waiting.empty() && (!awaited || waiting.front().first < *awaited);
             waiting.pop_front())
            user.rate.take(waiting.front().second);
        for (Index done = 0; done < payload.cols();) {
            if (user.sent == user.packet.size())
                begin_packet(user);
            const Index count =
                std::min<Index>(payload.cols() - done, user.packet.size() - user.sent);
            payload.row(number).segment(done, count) =
                Eigen::RowVectorXcf::Map(&user.packet[user.sent], count);
            user.sent += count;
            done += count;
        }
    }
}

void packet_sender::stop() const
{
    std::size_t waiting = 0;
    for (const stream& user : d_users)
        waiting += user.window.waiting();
    if (waiting > 0)
        d_block.warn(text("it stops with ", waiting, " PDUs that no receipt has confirmed"));
}

} // namespace gr::optipilot
