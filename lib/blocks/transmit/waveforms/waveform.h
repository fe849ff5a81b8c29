// SPDX-License-Identifier: GPL-3.0-or-later
// How a Base Station's frames become samples.
#pragma once

#include "blocks/transmit/beamformer.h"
#include "blocks/transmit/peak_limiter.h"
#include "blocks/transmit/transmitter.h"
#include "core/precoding/check_symbols.h"

namespace gr::optipilot
{

/// A frame that is ready to be sent.
struct outgoing_frame {
    air::header fields;
    const Eigen::MatrixXcf& lead_beams;
    const formats::design& design;
    const beamformer& beams;
    Eigen::MatrixXcf checks; ///< which follow the design's pilots
    Eigen::Ref<const Eigen::MatrixXcf>
        data;             ///< the references and the payload, a row for each user
    std::uint64_t offset; ///< of its first sample in the output
};

/// Where samples go: vectors on one port, or a port for each antenna.
struct sample_ports {
    gr_complex* const* ports;
    bool streams;
};

class waveform
{
public:
    struct frame_sizes {
        Index places;        ///< for pilots and data
        Index air_length;    ///< symbols after the lead
        Index most_pilots;   ///< beside the check symbols
        Index most_sounding; ///< the same in a calibrator's sounding
    };

    virtual ~waveform() = default;

    virtual frame_sizes sizes() const = 0;
    /// Those of the places that are left for pilots and data, in a frame with so many pilots and
    /// checks.
    virtual Index places_with(Index pilots, Index checks) const = 0;
    /// Whether a frame with this design can carry data too.
    virtual bool has_data_with(const formats::design& design) const = 0;
    /// Whether a user can report on so many pilots before any of the next frame has arrived.
    virtual bool is_reported_within_frame(const formats::design& design, Index pilots) const = 0;
    /// The sample of a frame to which a tag on this place moves.
    virtual Index sample_of(Index place) const = 0;

    /// \param weights, skew each antenna's correction, and its delay in samples if any
    virtual void set_correction(const Eigen::VectorXcf& weights, const rvector& skew) = 0;
    /// Symbols that measure the error of this user's beam.
    virtual check_symbols make_checks(const outgoing_frame& frame, Index user,
                                      std::mt19937_64& random) const = 0;

    /// Only when nothing is pending. Returns the `sent` record, if there is one, with what only
    /// the waveform knows of the frame.
    virtual pmt::pmt_t add_frame(outgoing_frame frame, const pmt::pmt_t& sent) = 0;
    virtual void add_silence(Index symbols) = 0;

    /// Samples that are ready.
    virtual Index pending() const = 0;
    /// Writes up to `room` of them from `offset` on, and returns how many.
    virtual Index write(Index room, sample_ports out, Index offset) = 0;
};

/// The one that the settings ask for. It refuses a frame that does not hold what it must.
std::unique_ptr<waveform> make_waveform(block_base& block, peak_limiter& limiter,
                                        const transmitter_settings& settings);

} // namespace gr::optipilot
