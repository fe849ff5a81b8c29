// SPDX-License-Identifier: GPL-3.0-or-later
#include "rate_control.h"

namespace gr::optipilot::air
{
namespace
{

/// Frames. One frame's SNR is off by 1 to 2 dB, and their mean by 0.3 dB.
constexpr double snr_memory = 24.0;
/// The scale of a logistic curve that holds the code's own slope and that error.
constexpr double success_scale_db = 0.55;
/// Of the outer loop: its step for a packet that fails against all expectation, the most that it
/// takes off and adds, and what is left of it after a frame.
constexpr double offset_step_db = 0.2, most_penalty_db = 12.0, most_bonus_db = 1.0,
                 offset_decay = 0.998;
/// Above the fastest scheme's threshold. More says nothing, and would only slow the outer loop.
constexpr double most_margin_db = 5.0;
/// A user who reads no header sends no receipt either. So the first guess falls by this with every
/// second packet: a packet's receipts come only after the next one has begun.
constexpr double unanswered_step_db = 2.5;

double snr_db_of(double capacity) { return 10.0 * std::log10(std::exp2(capacity) - 1.0 + 1e-6); }

} // namespace

double rate_control::success_of(std::size_t scheme, double snr_db) const
{
    const double margin = snr_db + d_offset_db - coding_schemes[scheme].threshold_db;
    return 1.0 / (1.0 + std::exp(-margin / success_scale_db));
}

void rate_control::take(const receipt& heard)
{
    static const double most_snr =
        std::pow(10.0, (coding_schemes.back().threshold_db + most_margin_db) / 10.0);
    if (!heard.outcome)
        return;
    d_offset_db *= offset_decay;
    // The first count less than later ones, since the tracker is still acquiring.
    d_receipts = std::min(std::max(d_receipts + 0.25, 1.0), snr_memory);
    d_capacity +=
        (std::log2(1.0 + std::min<double>(heard.snr, most_snr)) - d_capacity) / d_receipts;
    // A step along the gradient of the outcomes' log-likelihood. Packets of one frame fail
    // together, and count as one. Those that lost a frame say nothing of the scheme.
    if (const auto& [bits, scheme, decoded, failed] = *heard.outcome; decoded > 0) {
        const double share = 1.0 - static_cast<double>(failed) / decoded;
        d_offset_db += offset_step_db * (share - success_of(scheme, snr_db_of(d_capacity)));
        d_offset_db = std::clamp(d_offset_db, -most_penalty_db, most_bonus_db);
    }
}

std::size_t rate_control::choose(packet_header fields)
{
    if (d_receipts == 0.0)
        d_unanswered = std::min(d_unanswered + 1, 16);
    const double snr_db =
        d_receipts > 0.0 ? snr_db_of(d_capacity) : -unanswered_step_db * ((d_unanswered - 1) / 2);
    std::size_t best = 0;
    double most = 0.0;
    for (fields.scheme = 0; fields.scheme < coding_schemes.size(); ++fields.scheme) {
        const double goodput = success_of(fields.scheme, snr_db) / double(fields.symbols());
        if (goodput > most) {
            most = goodput;
            best = fields.scheme;
        }
    }
    return best;
}

} // namespace gr::optipilot::air
