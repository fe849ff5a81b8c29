// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamformer.h"

#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"

namespace gr::optipilot
{
namespace name = formats::name;

Index beamformer::reserved_symbols(Index references, Index users)
{
    if (check_range("references", references, 1, reference_limit) < users)
        refuse("references is ", references, " and users is ", users,
               "; expected at least one reference symbol for each user");
    return references + 1;
}

beamformer::beamformer(block_base& block, frame_scheduler& scheduler, Index antennas,
                       Index references, Index users, const std::optional<band>& ofdm)
    : d_block(block), d_scheduler(scheduler), d_antennas(antennas), d_users(users),
      d_references(users, references), d_band(ofdm), d_knowledge(antennas, users, ofdm),
      d_weights(antennas, 0), d_newest_estimates(users, formats::no_frame)
{
    for (Index user = 0; user < users; ++user)
        d_references.row(user) = reference_symbols(references, user);
    d_block.declare_counters({"idle_frames"});
    if (users > 1)
        d_block.declare_counters({"unserved"});
    d_block.add_input(name::estimate, [this](const pmt::pmt_t& message) {
        // An estimate that a later frame's has overtaken would turn the beam back.
        const formats::frame_number frame = formats::read_frame(message);
        constexpr formats::frame_number history = 1024; // further back, the count has restarted
        auto& newest = d_newest_estimates[check_user(formats::read_user(message), d_users)];
        if (frame < newest && frame > newest - history)
            return;
        newest = frame;
        d_scheduler.take_estimate(message);
    });
    d_scheduler.on_adopted = [this](const pmt::pmt_t& message) {
        if (!formats::find(message, name::turns)) // steer() takes such a design when it is sent
            learn_from(message);
    };
}

void beamformer::learn_from(const pmt::pmt_t& message)
{
    d_block.attempt("bad_messages", name::channel, [&] { d_knowledge.take_channels(message); });
    d_block.attempt("bad_messages", name::forecasts, [&] { d_knowledge.take_forecasts(message); });
}

pmt::pmt_t beamformer::steer()
{
    // Where strategies take turns, a frame is precoded on nothing but its own design.
    if (d_scheduler.design().length > 0 && d_scheduler.design().message != d_stripped_from &&
        formats::find(d_scheduler.design().message, name::turns)) {
        d_knowledge = channel_knowledge(d_antennas, d_users, d_band);
        d_weights.resize(d_antennas, 0);
        learn_from(d_scheduler.design().message);
    }
    if (d_knowledge.move_to(d_scheduler.frame())) {
        const cmatrix exact = d_knowledge.weights();
        d_unserved = (exact.colwise().squaredNorm().array() == 0.0).count();
        d_weights = exact.leftCols(d_unserved < d_users ? d_users : 0).cast<gr_complex>();
    }
    if (is_idle())
        d_block.count("idle_frames");
    else if (d_unserved > 0)
        d_block.count("unserved", d_unserved);
    if (d_scheduler.design().length == 0)
        return nullptr;
    if (std::exchange(d_stripped_from, d_scheduler.design().message) !=
        d_scheduler.design().message)
        d_stripped =
            formats::without_in_use(formats::without_forecasts(d_scheduler.design().message));
    const pmt::pmt_t sent =
        formats::write_sent(d_stripped, d_scheduler.frame(), d_scheduler.is_lockstep());
    return is_idle() ? sent : formats::with_in_use(sent, d_knowledge.in_use());
}

} // namespace gr::optipilot
