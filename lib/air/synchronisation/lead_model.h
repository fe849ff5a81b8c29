// SPDX-License-Identifier: GPL-3.0-or-later
// What a lead's symbols are made of, at a given timing and frequency:
// seen = echoes ∗ (beam's gain · known) + tones + image + noise.
#pragma once

#include "echo_equalizer.h"
#include "frequency_average.h"
#include "sampling.h"

#include <optional>

namespace gr::optipilot::air
{

using lead_array = Eigen::Array<sample, Eigen::Dynamic, 1, 0, lead_length>;

/// Re(aᴴ·b)
double dot(const lead_array& a, const lead_array& b);
inline double power_of(const lead_array& values)
{
    return dot(values, values) / double(values.size());
}
/// Each symbol's value replaced by the mean over its beam.
lead_array beam_means(const lead_array& values);

/// A steady tone in the radio's samples. Its DC offset is one whose frequency is known.
struct tone {
    bool is_dc;
    frequency_average frequency; ///< cycles a sample, as the radio gives them
    sample amplitude = 0.0f;     ///< among the symbols, at the middle of the lead
    double measured = 0.0;       ///< the frequency in this lead alone

    /// In cycles a symbol, behind this front end.
    static double among_symbols(double frequency, const front_end& undone, double period)
    {
        return (frequency - undone.frequency) * period;
    }
};

/// The faults of a link that last from frame to frame.
struct link_faults {
    static constexpr std::size_t most_tones = 4;

    front_end front;
    std::vector<tone> tones;
    std::optional<echo_response> echoes;
};

/// Fits each part to what the others leave, in turns. The parts are nearly orthogonal, so that
/// takes a few sweeps, and less time than their normal equations.
class lead_model
{
public:
    /// Starts from `faults`, and keeps them up to date.
    /// \param known the preamble, or the whole lead
    lead_model(lead_array seen, const lead_array& known, link_faults& faults, double period);

    /// Looks for faults that are new, and drops those that have gone. Returns whether any changed.
    /// \param image the radio's samples conjugated, and read like the others; none for a preamble
    bool detect_faults(std::optional<lead_array> image);

    /// The part of the lead that is fitted. With echoes, its neighbours reach into the rest.
    Index first() const { return d_faults.echoes ? echo_after : 0; }
    Index count() const { return d_seen.size() - (d_faults.echoes ? echo_after + echo_before : 0); }

    const lead_array& direct() const { return d_direct; }     ///< the strongest ray
    const lead_array& signal() const { return d_signal; }     ///< with its echoes
    const lead_array& residual() const { return d_residual; } ///< zero outside the fitted part
    double noise_variance() const;
    /// The Cramér-Rao bound on its frequency.
    double tone_deviation(const tone& each) const;
    /// The echoes, each shrunk as far as it may be noise.
    echo_response likely_echoes() const;
    /// Takes out of `values` what the tones could explain.
    void remove_tones(lead_array& values) const;

private:
    void settle();
    double fit_tones();
    double fit_beams();
    double fit_echoes();
    double fit_image();
    void rebuild();
    void subtract(const lead_array& part, sample factor);
    lead_array wave_of(double frequency) const;
    lead_array delayed(Index tap) const;
    double echo_evidence() const;
    double echoes_by_beam() const;
    bool add_strongest_fault(const std::optional<lead_array>& image, bool& tries_echoes);
    bool drop_weak_faults();
    bool merge_close_tones();
    double evidence_unit() const;

    lead_array d_seen;
    const lead_array d_known;
    link_faults& d_faults;
    const double d_period;
    lead_array d_direct, d_signal, d_residual;
    std::vector<lead_array> d_waves; // of the tones
    std::optional<lead_array> d_image;
};

} // namespace gr::optipilot::air
