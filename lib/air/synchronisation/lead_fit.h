// SPDX-License-Identifier: GPL-3.0-or-later
// Measuring a link on an air frame's preamble and header.
#pragma once

#include "lead_model.h"
#include "preamble_search.h"

namespace gr::optipilot::air
{

struct lead_fit {
    header fields;

    // How the lead was read. Its tones and echoes hold for a frame that is read in the same way.
    symbol_clock clock{};
    link_faults faults;
    std::optional<echo_equalizer> equalizer;

    // The best values, which may differ from those by a last small step.
    double start = 0.0;     ///< of the first symbol, as a fractional index
    double frequency = 0.0; ///< cycles a sample
    double frequency_deviation = 0.0;

    double power = 0.0;          ///< of the strongest ray
    double noise_variance = 0.0; ///< of all that is not explained
    double final_noise = 0.0;    ///< the same in the last few symbols, if it stands out there
    /// The phase's random walk, in rad² a symbol, and how far noise alone moves that measure.
    double wander = 0.0, wander_deviation = 0.0;
};

class lead_reader
{
public:
    /// Samples that a fit may move the start by.
    static constexpr Index farthest = 2;

    lead_reader(const sample_window& samples, sampler& filter)
        : d_samples(samples), d_sampler(filter)
    {
    }

    /// Searches the frequency, decodes the header, and fits timing, frequency and faults to the
    /// whole lead. Nothing if there is no good header.
    /// \param period samples from one symbol to the next
    /// \param last   what is known of the radio from earlier frames
    std::optional<lead_fit> acquire(const preamble_sighting& seen, double period,
                                    const front_end& last);

    /// The same for a frame that is due, from the faults of the last.
    /// \param usual_noise new faults are looked for if the noise has risen over this, or it is
    /// absent
    std::optional<lead_fit> follow(const symbol_clock& due, const link_faults& faults,
                                   std::optional<double> usual_noise);

    /// For a frame too weak to decode: the candidate header that fits best, if it stands out of the
    /// noise, and its checksum does too.
    std::optional<lead_fit> recognise(const symbol_clock& due, link_faults faults,
                                      const std::vector<header>& candidates);

private:
    struct step {
        double time, frequency; // samples, and cycles a sample
        bool is_small;
    };

    void begin(const symbol_clock& clock, const link_faults& faults);
    lead_array read(Index count, sampler::source what = sampler::source::signal);
    lead_array without_tones(Index count);
    void find_tones();
    double search_frequency(const lead_array& known, double lobes, double least_gain = 0.0);
    step measure(const lead_model& model, const lead_array& known);
    void take(const step& found);
    std::optional<header> decode(const lead_array& seen);
    std::optional<header> decode_through_echoes();
    lead_fit finish(const header& fields, std::optional<double> usual_noise);

    const sample_window& d_samples;
    sampler& d_sampler;
    header_codec d_codec;
    lead_fit d_fit;
    double d_first_guess = 0.0;
    float d_level = 1.0f; // the unit of the symbols that are read
};

} // namespace gr::optipilot::air
