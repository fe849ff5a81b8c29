// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_learner.h"

#include "core/calibration/reference.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

/// A blind fit costs the cube of this.
constexpr Index most_blind_antennas = 256;
constexpr std::size_t most_snapshots = 32;
/// In reports: from a scrambling to the first fit, and at most from one fit to the next. Between
/// those, each waits for half as many again as it has.
constexpr Index first_wait = 24, longest_wait = 4096;
/// From one look for a scrambling to the next, and while there is one: those cost the most.
constexpr Index look_interval = 8, scrambled_look_interval = 32;
/// A fit leads by about this much through following the snapshots' errors alone.
constexpr double least_lead_db = 0.5;
/// The share of the pilots' energy that learns the gains, when their error is all there is. It is
/// halved where that is this share of the estimates' error.
constexpr double most_probing_share = 0.5, even_error_share = 0.2;

/// A channel that stands still shows nothing of the gains, and is predicted as well without them.
/// Its estimates differ by less than their errors, which they share.
bool has_moved(const std::vector<channel_snapshot>& snapshots)
{
    double excess = 0.0;
    for (const channel_snapshot& each : snapshots)
        excess += 1.0 - std::norm(each.channel.dot(snapshots.back().channel)) - each.error;
    return excess > 0.0;
}

} // namespace

gain_learner::gain_learner(const antenna_array& array)
    : d_array(array), d_follower(array.antennas())
{
}

double gain_learner::probing_share() const
{
    const double variance = d_follower.variance();
    return most_probing_share * variance / (variance + even_error_share * d_error);
}

void gain_learner::observe(const report& seen, const estimate& found, const band* ofdm)
{
    // The gains are the same on all subcarriers, so the middle one shows them as well as any.
    const Index antennas = d_array.antennas();
    const cvector channel = found.channel.segment(found.subcarriers / 2 * antennas, antennas);
    const double energy = channel.squaredNorm();
    if (!(energy > found.predicted_error && std::isfinite(energy)))
        return;
    d_error = std::max(found.predicted_error / energy, 1e-8);
    if (d_reports++ >= d_next_look && d_array.antennas() <= most_blind_antennas)
        watch(channel);
    if (may_propose())
        keep(channel);
    d_follower.observe(seen, found, ofdm);
}

void gain_learner::watch(const cvector& channel)
{
    const bool scrambled = is_scrambled(d_array, channel.cwiseQuotient(gains()));
    d_next_look = d_reports + (scrambled ? scrambled_look_interval : look_interval);
    if (scrambled && !d_scrambled) { // the earlier snapshots are of other gains
        d_snapshots.clear();
        d_stride = 1;
        d_began = d_reports;
        d_due = d_reports + first_wait;
    }
    d_scrambled = scrambled;
}

void gain_learner::keep(const cvector& channel)
{
    // By chance, or users who report in turn could be left out.
    if ((d_random() >> 8) % static_cast<unsigned>(d_stride) != 0)
        return;
    d_snapshots.push_back({channel.normalized(), d_error});
    if (d_snapshots.size() < most_snapshots)
        return;
    if (d_stride * Index{most_snapshots} >= longest_wait) {
        d_snapshots.erase(d_snapshots.begin());
        return;
    }
    for (std::size_t k = 0; k < most_snapshots / 2; ++k)
        d_snapshots[k] = d_snapshots[2 * k + (d_random() >> 8) % 2];
    d_snapshots.resize(most_snapshots / 2);
    d_stride *= 2;
}

std::optional<blind_gains> gain_learner::propose()
{
    if (!may_propose() || d_reports < d_due || d_snapshots.size() < 4)
        return std::nullopt;
    d_due = d_reports + std::min((d_reports - d_began) / 2, longest_wait);
    // Once there are gains, the oldest were made with the worst.
    const auto first =
        d_snapshots.begin() + static_cast<Index>(d_scrambled ? 0 : d_snapshots.size() / 4);
    const std::vector<channel_snapshot> recent(first, d_snapshots.end());
    if (!has_moved(recent))
        return std::nullopt;
    const blind_gains found = fit_blindly(d_array, recent, gains());
    d_doubt = std::min(distance_in_phase(found.gains, gains()) / double(gains().size()), 1.0);
    return found.lead_db > least_lead_db ? std::optional(found) : std::nullopt;
}

void gain_learner::adopt(const blind_gains& proposal)
{
    d_follower.replace(proposal.gains);
    if (!proposal.continues) {
        d_has_offset = true;
        d_is_anchored = false;
        d_offset.setZero();
    }
    ++d_epoch;
}

void gain_learner::anchor(const wave_vector& seen, const wave_vector& known)
{
    d_offset = known - seen;
    d_has_offset = false;
    d_is_anchored = true;
}

self_calibration gain_learner::status() const
{
    const cvector found = normalized_gains(
        d_array, gains().cwiseProduct(
                     response_to(d_array, -d_offset).replicate(d_array.polarizations(), 1)));
    // Both miss what lies along the paths, which on ray-traced channels is about as much again.
    const double error = std::min(2.0 * std::max(d_follower.variance(), d_doubt), 1.0);
    const bool cannot_tell = !d_is_anchored && d_array.antennas() < ample_antennas;
    // Pilots that leave directions dark can wake the filter on a calibrated array too.
    const bool differ = is_engaged() && (d_epoch > 0 || 1.0 - std::norm(gains().mean()) > error);
    return {differ ? found : cvector(), differ ? 10.0 * std::log10(error) : NAN, d_reports,
            differ && (d_has_offset || cannot_tell)};
}

} // namespace gr::optipilot
