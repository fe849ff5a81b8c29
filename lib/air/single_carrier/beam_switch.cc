// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_switch.h"

#include "core/numeric/algebra.h"

namespace gr::optipilot::air
{
namespace
{

/// Samples from the start of a pulse to its centre.
constexpr Index half_pulse = pulse_length / 2;
constexpr Index lead_changes = lead_length / segment_length;

} // namespace

beam_switch::beam_switch(const shifter_network& network)
    : d_network(network), d_lead(network.chains(), beam_count)
{
}

const Eigen::MatrixXcf& beam_switch::take_lead(const Eigen::MatrixXcf& beams)
{
    d_changes.clear();
    std::vector<shifter_steps> steps;
    for (Index k = 0; k < beam_count; ++k) {
        const hybrid_beams beam = d_network.nearest(beams.col(k).cast<complex>());
        d_lead.col(k) =
            (std::abs(beams(0, k)) / beam.baseband.cwiseAbs().maxCoeff() * beam.baseband)
                .cast<sample>();
        steps.push_back(beam.steps);
    }
    for (Index symbol = 0; symbol < lead_length; symbol += segment_length)
        add_change(symbol, steps[beam_of(symbol)]);
    return d_lead;
}

void beam_switch::add_change(Index symbol, const shifter_steps& steps)
{
    d_changes.push_back({samples_per_symbol * symbol + half_pulse - 1, steps});
}

Eigen::MatrixXcf beam_switch::take_pilots(const Eigen::MatrixXcf& pilots)
{
    d_pilots = pilots.cols();
    Eigen::MatrixXcf out(d_network.chains(), d_pilots);
    for (Index t = 0; t < d_pilots; ++t) {
        const hybrid_beams beam = d_network.nearest(pilots.col(t).cast<complex>());
        out.col(t) = beam.baseband.cast<sample>();
        add_change(lead_length + t, beam.steps);
    }
    return out;
}

Eigen::MatrixXcf beam_switch::take_data(const hybrid_beams& beams)
{
    add_change(lead_length + d_pilots, beams.steps);
    return beams.baseband.cast<sample>();
}

cmatrix beam_switch::heard_pilots(const lead_symbols& lead, const Eigen::MatrixXcf& pilots,
                                  const Eigen::MatrixXcf& data) const
{
    static_assert(samples_per_symbol * segment_length >= 2 * half_pulse);
    Eigen::MatrixXcf symbols = Eigen::MatrixXcf::Zero(pilots.rows(), d_pilots + 2 * segment_length);
    symbols.leftCols(segment_length) =
        d_lead.col(beam_of(lead_length - 1)) * lead.tail(segment_length).transpose();
    symbols.middleCols(segment_length, d_pilots) = pilots;
    if (data.size() > 0)
        symbols.rightCols(segment_length) = data;
    Eigen::MatrixXcf shaped(shaped_length(symbols.cols()), symbols.rows());
    for (Index chain = 0; chain < symbols.rows(); ++chain)
        shape(symbols.data() + chain, symbols.cols(), symbols.rows(), shaped.col(chain).data());

    // The antennas' samples, from the start of the first pilot's pulse to the end of the last's.
    const Index first = samples_per_symbol * lead_length, count = shaped_length(d_pilots) - 1;
    const cmatrix chains =
        shaped.middleRows(samples_per_symbol * segment_length, count).transpose().cast<complex>();
    cmatrix radiated(d_network.antennas(), count);
    for (std::size_t k = lead_changes - 1; k < d_changes.size(); ++k) {
        const Index from = std::max<Index>(d_changes[k].sample - first, 0);
        const Index end = k + 1 < d_changes.size() ? d_changes[k + 1].sample - first : count;
        product(d_network.matrix(d_changes[k].steps), chains.middleCols(from, end - from),
                radiated.middleCols(from, end - from));
    }
    const cvector taps = pulse().cast<complex>();
    cmatrix out(radiated.rows(), d_pilots);
    for (Index t = 0; t < d_pilots; ++t)
        product(radiated.middleCols(samples_per_symbol * t, pulse_length), taps, out.col(t));
    return out;
}

} // namespace gr::optipilot::air
