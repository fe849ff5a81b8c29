// SPDX-License-Identifier: GPL-3.0-or-later
// Every tag and message format. Readers throw std::invalid_argument, and ignore unknown keys.
#pragma once

#include <gnuradio/optipilot/core/estimation.h>
#include <pmt/pmt.h>

#include <cstdint>

namespace gr::optipilot::formats
{

/// Names of tags, ports and dictionary keys.
namespace name
{
#define OPTIPILOT_NAME(word) inline const pmt::pmt_t word = pmt::intern(#word)
OPTIPILOT_NAME(access);
OPTIPILOT_NAME(after);
OPTIPILOT_NAME(antennas);
OPTIPILOT_NAME(azimuths);
OPTIPILOT_NAME(calibration);
OPTIPILOT_NAME(channel);
OPTIPILOT_NAME(channels);
OPTIPILOT_NAME(check_user);
OPTIPILOT_NAME(checks);
OPTIPILOT_NAME(crb);
OPTIPILOT_NAME(delays);
OPTIPILOT_NAME(dopplers);
OPTIPILOT_NAME(elevations);
OPTIPILOT_NAME(energy);
OPTIPILOT_NAME(error);
OPTIPILOT_NAME(errors);
OPTIPILOT_NAME(estimate);
OPTIPILOT_NAME(faults);
OPTIPILOT_NAME(feedback);
OPTIPILOT_NAME(forecasts);
OPTIPILOT_NAME(frame);
OPTIPILOT_NAME(frame_length);
OPTIPILOT_NAME(gains);
OPTIPILOT_NAME(horizon);
OPTIPILOT_NAME(idle);
OPTIPILOT_NAME(in_use);
OPTIPILOT_NAME(in_use_age);
OPTIPILOT_NAME(in_use_error);
OPTIPILOT_NAME(leave);
OPTIPILOT_NAME(lockstep);
OPTIPILOT_NAME(lost);
OPTIPILOT_NAME(measure);
OPTIPILOT_NAME(noise_variance);
OPTIPILOT_NAME(noise_variances);
OPTIPILOT_NAME(observations);
OPTIPILOT_NAME(ofdm);
OPTIPILOT_NAME(offsets);
OPTIPILOT_NAME(once);
OPTIPILOT_NAME(overdue);
OPTIPILOT_NAME(pdu);
OPTIPILOT_NAME(phase_bits);
OPTIPILOT_NAME(phase_wander);
OPTIPILOT_NAME(phases);
OPTIPILOT_NAME(pilot_length);
OPTIPILOT_NAME(pilots);
OPTIPILOT_NAME(predicted_error);
OPTIPILOT_NAME(rates);
OPTIPILOT_NAME(receipt);
OPTIPILOT_NAME(reported_noise_variance);
OPTIPILOT_NAME(quantization_variance);
OPTIPILOT_NAME(responses);
OPTIPILOT_NAME(score);
OPTIPILOT_NAME(sent);
OPTIPILOT_NAME(serial);
OPTIPILOT_NAME(snr);
OPTIPILOT_NAME(sound);
OPTIPILOT_NAME(start);
OPTIPILOT_NAME(state);
OPTIPILOT_NAME(strategy);
OPTIPILOT_NAME(subcarriers);
OPTIPILOT_NAME(truth);
OPTIPILOT_NAME(turns);
OPTIPILOT_NAME(user);
OPTIPILOT_NAME(users);
#undef OPTIPILOT_NAME
} // namespace name

using frame_number = std::int64_t;
inline constexpr frame_number no_frame = -1;
inline constexpr Index frame_length_limit = 1 << 24;

/// The value under `key`, or a null pointer.
pmt::pmt_t find(const pmt::pmt_t& message, const pmt::pmt_t& key);

/// The `frame` entry of any message.
frame_number read_frame(const pmt::pmt_t& message);

/// The `user` entry of any message, which is absent for user 0.
Index read_user(const pmt::pmt_t& message);
pmt::pmt_t with_user(const pmt::pmt_t& message, Index user);
/// Marks an estimate as that of one among several users.
pmt::pmt_t with_user(const pmt::pmt_t& estimate, Index user, Index users);
/// A `leave` message: the user's number, alone or in a dictionary.
Index read_leaver(const pmt::pmt_t& message);

/// An `azimuths` tag or message: the numbers alone, or a dictionary such as an estimate.
struct directions {
    rvector azimuths;
    std::optional<cvector> gains = std::nullopt;
    frame_number frame = no_frame;
    rvector delays = {};     ///< seconds; only in a truth or an estimate with a band
    rvector elevations = {}; ///< empty for zeros
};
/// The numbers alone, unless a path is off the horizon.
pmt::pmt_t write_azimuths(const rvector& azimuths, const rvector& elevations = {});
/// Adds them to a dictionary, unless all are zero.
pmt::pmt_t with_elevations(const pmt::pmt_t& message, const rvector& elevations);
directions read_azimuths(const pmt::pmt_t& value);

/// A `pilots` tag or message. The samples stay in the PMT, which is shared and never copied.
struct design {
    pmt::pmt_t message;
    const std::complex<float>* samples = nullptr; ///< M, one symbol after another
    Index length = 0;
    bool once = false;
    bool measures = false; ///< a sounding for a calibrator
};
/// \param after the frame whose outcome led to this design
/// \param once  to be sent in one frame only, after which the previous design returns
/// \param channel the newest estimate, for a precoder; empty if there is none
pmt::pmt_t write_design(const cmatrix& pilots, const rvector& azimuths, frame_number after,
                        bool once = false, const cvector& channel = {});
design with_pilots(const design& old, const cmatrix& pilots);
design read_design(const pmt::pmt_t& value, Index antennas);
/// What a precoder needs of several users: a column for each, of zeros if it is absent.
struct user_channels {
    cmatrix channels;
    rvector noise_variances;
};
pmt::pmt_t with_channels(const pmt::pmt_t& design, const user_channels& known);
/// Brings `known` up to date from a design or an estimate. False if that has no channel.
bool read_channels(const pmt::pmt_t& message, user_channels& known);
/// A design's `after`, even if the rest is malformed.
frame_number read_after(const pmt::pmt_t& value);

/// A `sent` message is the frame's design, with its number and timing, and without its forecasts
/// and `access`. So is the `pilots` tag of a precoder.
pmt::pmt_t write_sent(const pmt::pmt_t& design, frame_number frame, bool lockstep);
pmt::pmt_t without_forecasts(const pmt::pmt_t& design);
/// Marks the design of a lockstep frame that gave up waiting for the next one.
pmt::pmt_t as_overdue(const pmt::pmt_t& design);
bool is_overdue(const pmt::pmt_t& sent);
/// The number that a precoder gave a design, or no_frame.
frame_number read_timed_frame(const pmt::pmt_t& design);
/// From a design, a `sent` message or an estimate.
cmatrix read_pilots(const pmt::pmt_t& message, Index antennas);
Index read_pilot_length(const pmt::pmt_t& message, Index antennas);
bool is_lockstep(const pmt::pmt_t& message);

/// Whether a tag on data speaks to the block that frames it, and so goes no further.
inline bool is_framing_tag(const pmt::pmt_t& key)
{
    return pmt::eq(key, name::pilots) || pmt::eq(key, name::frame) || pmt::eq(key, name::idle);
}

/// The `frame` tag, on a frame's first sample.
struct frame_tag {
    frame_number frame = 0;
    Index pilot_length = 0;
    Index frame_length = 0;
    bool idle = false;                                   ///< no payload follows the pilots
    std::optional<double> noise_variance = std::nullopt; ///< as a synchroniser measured it
    std::optional<double> phase_wander =
        std::nullopt; ///< likewise, in rad² a symbol, if it matters
};
pmt::pmt_t write_frame_tag(const frame_tag& tag);
frame_tag read_frame_tag(const pmt::pmt_t& value);

pmt::pmt_t write_feedback(frame_number frame, const std::vector<std::complex<float>>& observations,
                          std::optional<double> noise_variance = std::nullopt);
/// From feedback or a frame tag, which need not have one.
std::optional<double> read_noise_variance(const pmt::pmt_t& message);
/// Feedback that only says that a frame's observations will not come.
pmt::pmt_t write_loss(frame_number frame);
bool is_loss(const pmt::pmt_t& message);
cvector read_observations(const pmt::pmt_t& message);

/// \param state the tracker's; empty from the estimator
pmt::pmt_t write_estimate(const estimate& result, const pmt::pmt_t& sent,
                          const std::string& state = "");
bool has_channel(const pmt::pmt_t& message);
/// From an estimate, a truth or a design.
cvector read_channel(const pmt::pmt_t& message, Index antennas, Index subcarriers = 1);
double read_number(const pmt::pmt_t& message, const pmt::pmt_t& key);
/// An estimate made over the air holds the radios' gain and the oscillators' phase. This is the
/// factor that brings it closest to the true channel, and 1 for any other estimate.
complex air_scale(const pmt::pmt_t& estimate, const cvector& channel, const cvector& truth);

/// \param paths absent for a replayed channel
pmt::pmt_t write_truth(frame_number frame, const Eigen::VectorXcf& channel, double noise_variance,
                       const std::optional<directions>& paths);
std::optional<directions> read_paths(const pmt::pmt_t& message);

struct frame_error {
    frame_number frame = 0;
    double error = 0.0;  ///< ‖ĥ − h‖²
    double energy = 0.0; ///< ‖h‖²
    double crb = 0.0;
    double predicted_error = 0.0;
    Index pilot_length = 0;
};
pmt::pmt_t write_error(const frame_error& error);

} // namespace gr::optipilot::formats
