// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/base/block_base.h"
#include "blocks/messages/formats.h"
#include "gaussian_noise.h"

#include <atomic>

namespace gr::optipilot
{

/// The air between N antennas and one: y[t] = Σₙ h[n]·x[n,t] + noise, with no conjugate.
class channel_block : public one_to_one_block
{
public:
    int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

protected:
    struct snapshot {
        Eigen::VectorXcf channel; ///< subcarrier after subcarrier
        double mean_energy = 1.0; ///< what the SNR refers to
        std::optional<formats::directions> paths;
    };

    /// \param update_interval samples between moves within a frame; 0 for none
    /// \param subcarriers if more than 1, items are resource elements, counted from each frame's
    /// start
    channel_block(Index antennas, double snr_db, Index seed, Index update_interval,
                  Index subcarriers);

    /// Moves the channel on by `samples`. False ends the stream.
    virtual bool advance(snapshot& now, Index samples, bool new_frame) = 0;

    void store_snr_db(double snr_db);
    Index update_interval() const { return d_update_interval; }

private:
    void move_on(bool new_frame);
    /// Returns how many items passed before the channel ended.
    Index propagate(const gr_complex* in, gr_complex* out, Index items);

    const Index d_antennas, d_update_interval, d_subcarriers;
    std::atomic<double> d_noise_ratio;
    gaussian_noise d_noise;
    snapshot d_now;
    double d_noise_variance = 0.0;
    Index d_since_move = 0, d_subcarrier = 0;
    bool d_ended = false;
};

} // namespace gr::optipilot
