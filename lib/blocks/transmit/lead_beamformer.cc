// SPDX-License-Identifier: GPL-3.0-or-later
#include "lead_beamformer.h"

#include "air/frame/lead_beams.h"
#include "core/model/manifold.h"
#include "core/numeric/algebra.h"

namespace gr::optipilot
{
namespace
{

/// The narrow beams' share of the power together. They then lose 0.8 dB against all of it, and
/// the other directions keep the broad beams' level less 8 dB on average.
constexpr double most_narrow_share = 0.75;
/// The SNR that a user's lead is raised to: what finds a frame, and 16 dB for fades.
constexpr double wanted_lead_snr = 100.0;
/// A user who is synchronised follows frames 8 dB weaker than a new one needs. So its beam keeps
/// this share of the sweep's power while it is sought.
constexpr double silent_weight = 0.16;
/// Against that of a user at the cell's edge who is heard, and so needs less.
constexpr double sweep_weight = 2.0;
/// While users are sought, one frame in so many has no sweep, for those that are near.
constexpr Index broad_interval = 8;
/// The likely directions get the first frames of a search, so many each, and then one in so many.
constexpr Index first_tries = 4, likely_interval = 4;
/// The beam that has just found a user stays, until the estimate has this share of its energy
/// there.
constexpr double least_agreement = 0.35;
/// Frames without a search, after which the next is a new one.
constexpr Index lasting_service = 64;
/// What is left after a frame of the certainty of a channel that no better one has replaced. Where
/// strategies take turns, the lead thus follows the best of them in every frame.
constexpr double certainty_decay = 0.95;

} // namespace

lead_beamformer::lead_beamformer(const antenna_array& array, const peak_limiter& limiter,
                                 Index users)
    : d_array(array.clone()), d_broad(limiter.lead_beams()),
      d_data_share(square(limiter.gain() / limiter.peak()) / double(array.antennas())),
      d_users(users), d_narrow(array.antennas(), users + 1)
{
    for (user_state& user : d_users)
        user.channel.setZero(array.antennas());
}

void lead_beamformer::take_design(const pmt::pmt_t& design)
{
    if (!design || std::exchange(d_design, design) == design)
        return;
    d_is_told = false;
    auto told = formats::read_access(design, static_cast<Index>(d_users.size()));
    for (std::size_t k = 0; k < told.size(); ++k) {
        d_users[k].likely =
            cosines_of(*d_array, told[k].likely.azimuths, told[k].likely.elevations);
        d_users[k].access = std::move(told[k]);
    }
    d_is_told = !told.empty();
}

/// Over a band, one step of the power method a frame follows the direction with the most energy.
void lead_beamformer::follow(user_state& user, const Eigen::Ref<const cmatrix>& channels,
                             double error) const
{
    user.certainty *= certainty_decay;
    const double energy = channels.squaredNorm() / static_cast<double>(channels.cols());
    const double certainty = std::isnan(error) ? 0.5 : energy / (energy + error);
    if (!(energy > 0.0 && certainty >= user.certainty))
        return;
    cvector along = channels.col(0);
    if (channels.cols() > 1 && !user.channel.isZero(0.0f))
        along = product(channels, adjoint_product(channels, user.channel.cast<complex>()));
    along /= std::max(along.norm(), 1e-300);
    user.channel = along.cast<gr_complex>();
    user.energy = channels.cols() == 1 ? energy
                                       : adjoint_product(channels, along).squaredNorm() /
                                             static_cast<double>(channels.cols());
    user.certainty = certainty;
}

/// A lead that is no louder than it must be suffers the same distortion as the pilots and data, and
/// leaves the broad beams their power.
double lead_beamformer::share_for(const user_state& user) const
{
    if (!(user.energy > 0.0 && user.access.noise_variance > 0.0))
        return 1.0;
    const double boost = std::max(wanted_lead_snr * user.access.noise_variance / user.energy, 1.0);
    return std::clamp(d_data_share * boost - 1.0 / double(d_broad.rows()), 0.0, 1.0);
}

void lead_beamformer::add(const Eigen::Ref<const Eigen::VectorXcf>& channel, double share,
                          bool is_unpolarized)
{
    constexpr double negligible = 1e-4;
    if (!(share > negligible && channel.squaredNorm() > 0.0f))
        return;
    d_narrow.col(Index(d_unpolarized.size())) =
        static_cast<float>(std::sqrt(share)) * channel.conjugate();
    d_unpolarized.push_back(is_unpolarized);
}

void lead_beamformer::add_direction(const wave_vector& wave, double share)
{
    const Index polarizations = d_array->polarizations();
    add(response_to(*d_array, wave, even_polarization(polarizations)).cast<gr_complex>(), share,
        polarizations > 1);
}

double lead_beamformer::share_along(const wave_vector& wave, const Eigen::VectorXcf& channel) const
{
    return adjoint_product(steering_at(*d_array, row_of(wave, d_array->axes())),
                           channel.cast<complex>())
        .squaredNorm();
}

wave_vector lead_beamformer::next_direction(formats::frame_number frame)
{
    const auto likely_of = [&](const user_state& user) {
        return frame > user.access.heard_until ? user.likely.rows() : 0;
    };
    Index count = 0;
    for (const user_state& user : d_users)
        count += likely_of(user);
    if (count == 0 || (d_likely_step >= first_tries * count && d_sought % likely_interval != 1))
        return air::sweep_direction(*d_array, d_sweep_step++);
    auto [tries, which] = std::div(d_likely_step++, std::int64_t{count});
    auto user = d_users.begin();
    for (; which >= likely_of(*user); ++user)
        which -= likely_of(*user);
    return air::direction_near(*d_array, direction_at(user->likely, which, d_array->axes()), tries);
}

std::optional<formats::directions> lead_beamformer::steer(formats::frame_number frame,
                                                          const formats::channels_in_use& in_use,
                                                          const Eigen::VectorXcf& correction)
{
    const Index antennas = d_broad.rows();
    d_unpolarized.clear();
    bool seeks = false;
    for (Index number = 0; d_is_told && number < static_cast<Index>(d_users.size()); ++number) {
        user_state& user = d_users[number];
        follow(user,
               cmatrix::Map(in_use.channels.col(number).data(), antennas,
                            in_use.channels.rows() / antennas),
               in_use.errors[number]);
        const double share = share_for(user);
        if (frame > user.access.heard_until) {
            seeks = true;
            add(user.channel, share * silent_weight * sweep_weight * user.certainty);
            continue;
        }
        if (user.access.was_found) {
            const wave_vector found = direction_at(user.likely, 0, d_array->axes());
            if (share_along(found, user.channel) < least_agreement) {
                add_direction(found, share);
                continue;
            }
        }
        add(user.channel, share);
    }

    const auto narrow_beams = [&] { return d_narrow.leftCols(Index(d_unpolarized.size())); };
    const double total = narrow_beams().squaredNorm() + (seeks ? sweep_weight : 0.0);
    std::optional<formats::directions> swept;
    d_served = seeks ? 0 : d_served;
    if (!seeks) {
        d_sought = 0;
        if (++d_served > lasting_service)
            d_likely_step = 0;
    } else if (++d_sought % broad_interval != 0 && antennas > 1) {
        const wave_vector wave = next_direction(frame);
        add_direction(wave, sweep_weight);
        path_angles angles = angles_of(*d_array, row_of(wave, d_array->axes()));
        swept = {
            std::move(angles.azimuths), {}, formats::no_frame, {}, std::move(angles.elevations)};
    }
    if (d_unpolarized.empty()) {
        d_beams = d_broad;
        return swept;
    }
    // The correction's phases alone, since all weights have one modulus.
    auto narrow = narrow_beams();
    narrow.array().colwise() *= correction.array() / (correction.array().abs2() + 1e-30f).sqrt();
    narrow *= static_cast<float>(std::sqrt(std::min(most_narrow_share / total, 1.0)));
    d_beams = air::aimed_beams(d_broad, narrow, d_unpolarized);
    return swept;
}

} // namespace gr::optipilot
