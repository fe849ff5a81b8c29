// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_memory.h"

#include "core/numeric/algebra.h"

#include <algorithm>

namespace gr::optipilot
{
namespace
{

/// For the choice of model. Still channels' models differ so little that it needs 100 reports.
constexpr double beam_forgetting = 0.99;
/// On the summed losses, as beams that share a pilot symbol count its noise more than once.
constexpr double loss_weight = 0.7;
/// The loss by which a model may lag before it restarts from the best. A still channel's model
/// loses all that it has averaged by that, so it is high.
constexpr double beam_restart_loss = 40.0;

/// Shares up to the first are taken as 0 and from the second as 1. Blending experts that are far
/// apart adds more of the worse one's error to a prediction than least squares one frame on shows.
constexpr double least_share = 0.4;
constexpr double full_share = 0.85;
/// Information, in expected errors: the most that one report adds, the most that is kept, and what
/// a sounding of a few plane waves gives. They let the share turn within some 20 reports.
constexpr double most_added = 2.0;
constexpr double most_kept = 40.0;
constexpr double sounded_information = 3.0;
/// Where the experts agree, reports say next to nothing, and the share is kept for this long.
constexpr double share_forgetting = 0.995;

} // namespace

beam_memory::beam_memory(const angle_spectrum& grid)
    : d_grid(grid), d_beams(grid.basis().size(), gain_filter({})), d_choice(INFINITY)
{
}

beam_memory::moments beam_memory::predict(const time_step& step) const
{
    const Index bins = d_grid.size();
    moments out{cvector::Zero(bins), rvector::Zero(bins)};
    for (std::size_t k = 0; k < d_beams.size(); ++k) {
        const Index bin = d_grid.basis()[k];
        const gain_moments beam = d_beams[k].predict(step, d_choice);
        out.means[bin] = beam.mean;
        out.variances[bin] = beam.variance;
    }
    return out;
}

void beam_memory::advance(const time_step& step)
{
    double total = 0.0;
    for (const gain_filter& beam : d_beams)
        total += beam.power();
    for (gain_filter& beam : d_beams)
        beam.advance(step, total / static_cast<double>(d_beams.size()));
}

void beam_memory::restart(const cvector& amplitudes, double noise_variance)
{
    for (std::size_t k = 0; k < d_beams.size(); ++k)
        d_beams[k] = gain_filter({amplitudes[d_grid.basis()[k]], noise_variance});
    d_choice = model_choice(INFINITY);
    d_energy = amplitudes(d_grid.basis()).squaredNorm();
}

void beam_memory::observe(const time_step& step, const moments& own, const cvector& values,
                          const rvector& noises, const rvector& clutter)
{
    const rvector whites = d_grid.gathered(clutter);
    hypothesis_values losses = hypothesis_values::Zero();
    d_energy = own.means.squaredNorm();
    for (std::size_t k = 0; k < d_beams.size(); ++k) {
        const Index bin = d_grid.basis()[k];
        if (!std::isfinite(noises[bin]))
            continue;
        gain_filter& beam = d_beams[k];
        const gain_moments prior{own.means[bin], own.variances[bin]};
        const double white = std::min(whites[Index(k)], 0.99 * noises[bin]);
        losses += beam.observe(step, {values[bin], 1.0 / (noises[bin] - white)}, prior, white);
    }
    realign();
    losses *= loss_weight;
    losses[memoryless] = INFINITY; // which is the clutter's part
    if (const unsigned behind = d_choice.add(losses, beam_forgetting, beam_restart_loss))
        for (gain_filter& beam : d_beams)
            beam.restart(behind, d_choice.best(), true);
}

/// The common phase wanders with the models in charge, and must not smear what the others average.
void beam_memory::realign()
{
    for (Index model = 0; model < gain_models; ++model) {
        complex overlap = 0.0;
        for (const gain_filter& beam : d_beams)
            overlap += std::conj(beam.gain(model)) * beam.gain(d_choice.best());
        const complex phase = phase_of(overlap);
        for (gain_filter& beam : d_beams)
            beam.turn(model, phase);
    }
}

beam_share::beam_share(bool rich)
    : d_gain(rich * most_kept), d_information(rich ? most_kept : sounded_information)
{
}

double beam_share::value() const
{
    // Short of 1, so that the paths' variances stay above zero.
    return std::clamp((d_gain / d_information - least_share) / (full_share - least_share), 0.0,
                      0.999);
}

void beam_share::observe(double gain, double information)
{
    const double weight = 1.0 / std::max(information / most_added, 1.0);
    d_information = share_forgetting * d_information + weight * information + 1e-3;
    d_gain = std::min(share_forgetting * d_gain + weight * gain, 1.2 * d_information);
    const double kept = std::min(most_kept / d_information, 1.0);
    d_gain *= kept;
    d_information *= kept;
}

} // namespace gr::optipilot
