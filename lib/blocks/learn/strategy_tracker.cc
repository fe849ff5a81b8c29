// SPDX-License-Identifier: GPL-3.0-or-later
#include "strategy_tracker.h"

#include "blocks/messages/values.h"
#include "core/model/manifold.h"
#include "core/tracking/settings.h"

namespace gr::optipilot
{
namespace
{

namespace key = formats::name;
const pmt::pmt_t key_of_probes = pmt::intern("probes");

} // namespace

strategy_tracker::strategy_tracker(const antenna_array& array, const std::string& name,
                                   const tracker_settings& settings)
    : d_antennas(array.antennas()), d_users(settings.users), d_has_own_name(!name.empty()),
      d_name(pmt::intern(d_has_own_name ? name : name_of_strategy(settings))),
      d_tracker(array, settings),
      d_known{cmatrix::Zero(d_antennas, d_users), rvector::Zero(d_users)}
{
    d_journal.configure(settings);
}

void strategy_tracker::configure(const tracker_settings& settings)
{
    d_tracker.configure(settings);
    d_journal.configure(settings);
    d_only_skimmed = false;
    if (!d_has_own_name)
        d_name = pmt::intern(name_of_strategy(settings));
}

void strategy_tracker::hint(const formats::directions& paths, Index user)
{
    d_tracker.hint(paths.azimuths, user, paths.elevations);
    d_journal.hint(paths, user);
    d_hinted.insert(user);
}

void strategy_tracker::anchor(double azimuth, double elevation, Index user)
{
    d_tracker.anchor(azimuth, elevation, user);
    d_journal.anchor(azimuth, elevation, user);
}

void strategy_tracker::request_sounding()
{
    d_tracker.request_sounding();
    d_journal.request_sounding();
}

void strategy_tracker::leave(Index user)
{
    d_tracker.leave(user);
    d_journal.leave(user);
    d_only_skimmed = false;
    d_known.channels.col(user).setZero();
}

void strategy_tracker::restart()
{
    d_tracker.forget_calibration();
    d_journal.forget_calibration();
    d_only_skimmed = false;
}

void strategy_tracker::pass(std::optional<Index> symbols, Index ahead)
{
    if (symbols) {
        d_tracker.spend(*symbols);
        d_journal.spend(*symbols);
    } else {
        d_tracker.skip();
        d_journal.skip();
    }
    d_tracker.plan_ahead(ahead);
}

std::optional<estimate> strategy_tracker::learn(const pmt::pmt_t& sent, const pmt::pmt_t& feedback,
                                                Index lag, bool skims)
{
    const Index user = formats::read_user(feedback), frame = d_tracker.frames() - 1 - lag;
    const cvector observations = formats::read_observations(feedback);
    const cmatrix pilots = formats::read_pilots(sent, d_antennas);
    const std::optional<double> noise = formats::read_noise_variance(feedback);
    const double rounding = formats::find(feedback, key::quantization_variance)
                                ? formats::read_number(feedback, key::quantization_variance)
                                : 0.0;
    const std::optional<estimate> result =
        skims ? d_tracker.skim(observations, pilots, user, noise, frame, rounding)
              : d_tracker.update(observations, pilots, user, noise, frame, rounding);
    if (result && skims)
        d_journal.skim();
    d_only_skimmed &= skims;
    return result;
}

pmt::pmt_t strategy_tracker::write(const estimate& result, const pmt::pmt_t& sent,
                                   const pmt::pmt_t& feedback, Index lag) const
{
    const Index user = formats::read_user(feedback);
    estimate shown = result;
    if (const band* ofdm = air_band()) {
        const std::vector<Index> probes = ofdm->probes();
        shown.subcarriers = static_cast<Index>(probes.size());
        shown.channel =
            result.channel
                .reshaped(d_antennas, result.subcarriers)(Eigen::seqN(0, d_antennas), probes)
                .reshaped();
    }
    pmt::pmt_t out =
        d_journal.annotate(formats::write_estimate(shown, sent, to_string(d_tracker.state(user))),
                           sent, feedback, lag);
    out = pmt::acons(key::strategy, d_name, out);
    if (air_band())
        out = pmt::acons(key_of_probes, pmt::PMT_T, out);
    if (const Index turns = d_tracker.settings().turns; turns > 1)
        out = pmt::acons(key::turns, formats::write_count(turns), out);
    return d_users > 1 ? formats::with_user(out, user, d_users) : out;
}

void strategy_tracker::keep(const estimate& result, Index user, bool is_newest)
{
    d_journal.turn_page();
    if (is_newest)
        serve(result, user);
}

void strategy_tracker::serve(const estimate& known, Index user)
{
    if (!(known.channel.squaredNorm() > 0.0))
        return;
    // Over a band, the forecast has the channel. This one, at the carrier, says who is served.
    const auto channels = known.channel.reshaped(d_antennas, known.subcarriers);
    Index shown = known.subcarriers / 2;
    if (channels.col(shown).isZero(0.0)) // a caller's method may leave the empty carrier out
        channels.colwise().squaredNorm().maxCoeff(&shown);
    d_known.channels.col(user) = channels.col(shown);
    d_known.noise_variances[user] = std::isnan(known.noise_variance) ? 0.0 : known.noise_variance;
}

pmt::pmt_t strategy_tracker::design(frame_number after, frame_number now, bool lockstep,
                                    bool measures)
{
    if (measures && !air_band())
        request_sounding();
    const bool first = after == formats::no_frame;
    // A free-running inserter repeats a design until the next arrives: too dear for a sounding,
    // unless there is nothing better to send.
    const bool once = d_tracker.wants_sounding() && !first && !measures && d_pilots.size() > 0 &&
                      d_tracker.settings().kind != strategy::least_squares;
    // Pilots that span the whole array have nothing to gain from a skimmed report.
    if (measures && air_band()) {
        d_pilots = dft_beams(d_antennas);
    } else if (!d_only_skimmed || first || lockstep || once || d_pilots.cols() < d_antennas ||
               air_band()) {
        d_pilots = d_tracker.issue();
        d_journal.issue();
    }
    d_only_skimmed = !once && !first;
    for (const Index user : std::exchange(d_hinted, {}))
        if (!d_tracker.has_joined(user)) // so that the hint is all that is known
            serve(d_tracker.predict(0, user), user);

    pmt::pmt_t out =
        d_users > 1
            ? formats::with_channels(formats::write_design(d_pilots, {}, after, once), d_known)
            : formats::write_design(d_pilots, d_tracker.azimuths(), after, once,
                                    d_known.channels.isZero(0.0) ? cvector()
                                                                 : cvector(d_known.channels));
    if (d_users == 1 && d_tracker.geometry().axes() > 1)
        out = formats::with_elevations(out, d_tracker.elevations());
    out = pmt::acons(key::strategy, d_name, out);
    if (const Index turns = d_tracker.settings().turns; turns > 1)
        out = pmt::acons(key::turns, formats::write_count(turns), out);
    if (measures)
        out = pmt::acons(key::measure, pmt::PMT_T, out);
    if (collect_faults(); d_stand_ins > 0)
        out = pmt::acons(key::faults, formats::write_count(d_stand_ins), out);
    return formats::with_forecasts(out, forecasts(now));
}

/// Of the users whose channels the design carries.
std::vector<formats::user_forecast> strategy_tracker::forecasts(frame_number now) const
{
    std::vector<formats::user_forecast> all;
    for (Index user = 0; user < d_users; ++user) {
        if (d_known.channels.col(user).isZero(0.0))
            continue;
        const Index lag = d_tracker.frames() - 1 - d_tracker.newest_report(user);
        auto outlook = d_tracker.outlook(user);
        if (outlook.gains.size() > 0)
            all.push_back({user, now - lag, std::move(outlook)});
    }
    return all;
}

const band* strategy_tracker::air_band() const
{
    const std::optional<band>& ofdm = d_tracker.settings().ofdm;
    return ofdm && ofdm->has_guards() ? &*ofdm : nullptr;
}

void strategy_tracker::collect_faults()
{
    for (function_fault& fault : d_tracker.take_faults()) {
        d_stand_ins += fault.replaced;
        d_faults.push_back(std::move(fault));
    }
}

std::vector<function_fault> strategy_tracker::take_faults()
{
    collect_faults();
    return std::exchange(d_faults, {});
}

} // namespace gr::optipilot
