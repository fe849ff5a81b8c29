// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_equalizer.h"

#include "core/model/user_checks.h"
#include "core/precoding/precoding.h"

namespace gr::optipilot
{
namespace
{

Eigen::VectorXcf checked_references(Index references, Index user)
{
    check_range("references", references, 1, reference_limit);
    if (check_range("user", user, 0, user_limit - 1) >= references)
        refuse("user is ", user, " and references is ", references,
               "; expected at least one reference symbol for each user");
    return reference_symbols(references, user);
}

} // namespace

payload_equalizer::payload_equalizer(block_base& block, Index references, Index user)
    : d_block(block), d_references(checked_references(references, user))
{
    d_block.declare_counters({"idle_frames", "bad_references"});
}

void payload_equalizer::begin_data(const formats::frame_tag& frame, const pmt::pmt_t& tag,
                                   std::optional<double> snr)
{
    d_tag = tag;
    d_snr = snr;
    d_correction = 1.0f;
    d_length = frame.idle ? 0 : frame.frame_length - frame.pilot_length;
    d_position = 0;
    d_correlation = d_energy = 0.0;
    if ((d_follows_phase = frame.phase_wander.has_value()))
        d_phase.begin_frame(*frame.phase_wander);
    if (frame.idle)
        d_block.count("idle_frames");
}

Index payload_equalizer::equalize(const gr_complex* in, Index items, gr_complex* out,
                                  std::uint64_t offset)
{
    items = std::min(items, d_length - d_position);
    for (; items > 0 && d_position < d_references.size(); --items) {
        d_energy += std::norm(complex(*in));
        d_correlation += complex(*in++) * std::conj(complex(d_references[d_position++]));
    }
    if (items == 0)
        return 0;
    if (d_position == d_references.size())
        begin_payload(offset);
    if (d_correction == gr_complex())
        std::fill_n(out, items, gr_complex());
    else
        Eigen::VectorXcf::Map(out, items) = d_correction * Eigen::VectorXcf::Map(in, items);
    if (d_follows_phase)
        d_phase.correct(out, items);
    d_position += items;
    return items;
}

void payload_equalizer::begin_payload(std::uint64_t offset)
{
    if (!d_snr)
        measure_references();
    d_block.add_item_tag(0, offset, formats::name::frame,
                         d_snr ? pmt::acons(formats::name::snr, pmt::from_double(*d_snr), d_tag)
                               : d_tag);
}

/// What they leave unexplained is noise, or other users' beams. One symbol's worth of that adds to
/// their correlation too.
void payload_equalizer::measure_references()
{
    constexpr double least_snr = 0.01;
    const auto count = static_cast<double>(d_references.size());
    const double explained = std::norm(d_correlation) / count;
    d_noise.add((d_energy - explained) / (count - 1.0));
    if (const double ratio = explained / d_noise.mean(); ratio > 0.0 && std::isfinite(ratio))
        d_snr = std::max((ratio - 1.0) / count, least_snr);
    d_correction = gr_complex(count / d_correlation);
    if (!std::isfinite(std::abs(d_correction))) {
        d_correction = 0.0f; // the symbols are lost, but those after them keep their places
        d_block.complain(
            "bad_references",
            "a frame's reference symbols are zero or not finite; its payload is zeroed");
    }
}

} // namespace gr::optipilot
