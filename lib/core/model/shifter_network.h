// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/optipilot/core/phase_shifters.h>

#include <cstdint>

namespace gr::optipilot
{

/// Each shifter's step: antenna after antenna and, if all chains reach all, chain after chain.
using shifter_steps = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, 1>;

/// One setting of the shifters, and what each chain carries for each of some symbols or users.
struct hybrid_beams {
    shifter_steps steps;
    cmatrix baseband; ///< a row for each chain
};

/// Throws if there are any, and they do not fit the antennas or the band.
void check_shifters(const std::optional<phase_shifters>& shifters, Index antennas,
                    const std::optional<band>& ofdm);

/// Phase shifters in front of so many antennas.
class shifter_network
{
public:
    /// Throws if they do not fit.
    shifter_network(const phase_shifters& shifters, Index antennas);

    const phase_shifters& shifters() const { return d_shifters; }
    Index antennas() const { return d_antennas; }
    Index chains() const { return d_shifters.chains; }
    /// The number of shifters.
    Index size() const { return d_reach * chains(); }
    Index levels() const { return d_phasors.size(); }
    /// Throws if there are fewer chains.
    void check_users(Index users) const;

    /// From the chains to the antennas: shape (N, chains), with entries of modulus 1 or 0.
    cmatrix matrix(const shifter_steps& steps) const;
    /// What the antennas carry.
    cmatrix radiated(const hybrid_beams& beams) const;

    /// The setting whose beams can come nearest to these, and the baseband that does it. With
    /// several columns, the chains serve them in turn.
    hybrid_beams nearest(const cmatrix& beams) const;
    /// The same for each column alone, as the antennas carry it, and of norm 1.
    cmatrix nearest_symbols(const cmatrix& symbols) const;

private:
    Index first_antenna(Index chain) const { return d_shifters.subarrays ? chain * d_reach : 0; }
    /// Sets one chain's steps, and returns their phasors.
    cvector aim(const Eigen::Ref<const cvector>& beam, std::uint8_t* steps) const;
    cmatrix best_baseband(const shifter_steps& steps, const cmatrix& beams) const;

    phase_shifters d_shifters;
    Index d_antennas, d_reach; // the latter of one chain
    cvector d_phasors;         // of the steps
};

} // namespace gr::optipilot
