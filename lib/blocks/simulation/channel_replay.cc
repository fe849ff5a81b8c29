// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/optipilot/channel_replay.h>

#include "channel_block.h"
#include "core/numeric/checks.h"

namespace gr::optipilot
{
namespace
{

class channel_replay_impl final : public channel_replay, public channel_block
{
public:
    channel_replay_impl(const stored_channels& channels, double snr_db, Index seed, Index hold,
                        bool repeat, Index update_interval)
        : gr::block("channel_replay", complex_port(channels.antennas), complex_port()),
          channel_block(channels.antennas, snr_db, seed, update_interval, channels.subcarriers),
          d_channels(channels), d_hold(check_count("hold", hold, 1)), d_repeat(repeat),
          d_follows_tags(update_interval == 0)
    {
        declare_counters({"read_errors"});
        check_count("rows", channels.rows, 1);
        check_positive("mean_energy", channels.mean_energy);
        load(0);
    }

    void set_snr_db(double snr_db) override { store_snr_db(snr_db); }

private:
    void load(Index first)
    {
        constexpr Index samples_at_a_time = 1 << 16;
        const Index size = d_channels.antennas * d_channels.subcarriers;
        const Index rows = std::clamp<Index>(samples_at_a_time / size, 1, d_channels.rows - first);
        Eigen::MatrixXcf piece = d_channels.read(first, rows);
        if (piece.rows() != size || piece.cols() != rows || !piece.allFinite())
            refuse("rows ", first, " to ", first + rows - 1, " are not finite channels of ",
                   d_channels.antennas, " antennas");
        d_piece = std::move(piece);
        d_first = first;
    }

    bool advance(snapshot& now, Index samples, bool new_frame) override
    {
        if (!d_follows_tags) {
            d_samples += samples;
            d_frames = d_samples / update_interval();
        }
        if (d_frames / d_hold >= d_channels.rows && !d_repeat)
            return false;
        const Index row = d_frames / d_hold % d_channels.rows;
        d_frames += new_frame;
        if (row < d_first || row >= d_first + d_piece.cols())
            if (!attempt("read_errors", formats::name::channel, [&] { load(row); }))
                return false;
        now.channel = d_piece.col(row - d_first);
        now.mean_energy = d_channels.mean_energy;
        return true;
    }

    const stored_channels d_channels;
    const Index d_hold;
    const bool d_repeat, d_follows_tags;
    Eigen::MatrixXcf d_piece;
    Index d_first = 0, d_frames = 0, d_samples = 0;
};

} // namespace

channel_replay::sptr channel_replay::make(const stored_channels& channels, double snr_db,
                                          Index seed, Index hold, bool repeat,
                                          Index update_interval)
{
    check_range("antennas", channels.antennas, 1, antenna_limit);
    check_range("subcarriers", channels.subcarriers, 1, wideband_limit / channels.antennas);
    return gnuradio::make_block_sptr<channel_replay_impl>(channels, snr_db, seed, hold, repeat,
                                                          update_interval);
}

} // namespace gr::optipilot
