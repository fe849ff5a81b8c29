// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm_layout.h"
#include "symbol_transform.h"

namespace gr::optipilot::air
{

/// Turns a frame's pilots, beams and data into the antennas' samples.
class ofdm_shaper
{
public:
    ofdm_shaper(const ofdm_layout& layout, Index antennas);

    const ofdm_layout& layout() const { return d_layout; }
    /// \param weights, skew each antenna's correction, and its delay in samples if any
    void set_correction(const Eigen::VectorXcf& weights, const rvector& skew);

    /// Shapes a frame, when nothing is pending. Returns the largest modulus of its samples.
    /// \param pilots  M and then the checks, one for each of the `places`
    /// \param groups  the first symbols of the later references
    /// \param weights a column for each user, subcarrier after subcarrier; none for an idle frame
    /// \param data    shape (users, symbols), for the other places; silence follows it
    double add_frame(const Eigen::MatrixXcf& pilots, const std::vector<Index>& places,
                     const std::vector<Index>& groups, const Eigen::MatrixXcf& weights,
                     const Eigen::Ref<const Eigen::MatrixXcf>& data);
    /// What the samples are multiplied by as they are written. Zero silences any.
    void set_factor(float factor);

    Index pending() const { return d_length - d_written; }
    /// As one vector for each sample.
    void write(Index samples, sample* out);
    /// As one stream for each antenna, from `offset` on.
    void write_apart(Index samples, sample* const* streams, Index offset);

private:
    /// Sets d_values, and returns how much of the data has then been taken.
    Index fill_values(Index symbol, const std::vector<ofdm_layout::later_reference>& references,
                      const Eigen::Ref<const Eigen::MatrixXcf>& data, Index taken);
    void precode(Index antenna, sample* bins);
    /// Calls visit(done, count, rows) for each stretch of the next samples that is one in d_rows.
    template <typename Visit>
    void for_each_stretch(Index samples, Visit&& visit);

    const ofdm_layout d_layout;
    const Index d_antennas, d_occupied, d_length;
    symbol_transform d_transform;
    Eigen::MatrixXcf d_correction; // shape (N, occupied), with the transform's scale
    Eigen::MatrixXcf d_references; // each user's, shape (occupied, users)
    Eigen::MatrixXcf d_beams;      // corrected, shape (occupied, users × N)
    Eigen::MatrixXcf d_values;     // one symbol's, shape (occupied, users)

    std::vector<std::pair<Index, Index>>
        d_pilots; // one symbol's: the occupied subcarrier, and which
    Eigen::MatrixXcf d_rows;
    Index d_written;
    float d_factor = 0.0f;
};

} // namespace gr::optipilot::air
