// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_search.h"

#include "core/model/manifold.h"
#include "core/numeric/checks.h"
#include "core/numeric/tone.h"

#include <utility>

namespace gr::optipilot
{
namespace
{

/// The probability in a report that a cell's path comes or goes.
constexpr double change_rate = 5e-4;
/// The odds from which a path is started.
constexpr double birth_odds = 100;
/// From one power that is sought to the next.
constexpr double level_ratio = 3.5;
/// Frames over which scores add coherently, and the most scores that are kept for that.
constexpr Index window_frames = tone::longest_series, most_stored = 1 << 22;
/// The Doppler shifts of so many of the best-lit directions are searched once in so many reports.
constexpr Index search_interval = 4, searched_bins = 32;
/// Radians a frame, of a path whose Doppler shift the window does not show.
constexpr double fading_bandwidth = 0.1;
/// A new path is taken to be seldom stronger than this share of the channel.
constexpr double usual_share = 0.8;
/// The paths that are weaker than any that is sought hold so many times its power together.
constexpr double tail_power = 2.0;
/// A probe shows its path at this SNR. Stronger ones rule out a steady path for less energy in all,
/// and weaker ones reach more cells while their reports are on the way.
constexpr double probe_snr = 1.5;
/// A path's mean power across the nearest of the searched polarisations, over that along it.
constexpr double missed_polarization = 0.16;

} // namespace

path_search::path_search(const antenna_array& array, const band* ofdm)
    : d_array(array), d_band(ofdm), d_grid(array, error_map::oversampling), d_delays(ofdm)
{
    restart();
}

void path_search::restart()
{
    d_window.clear();
    for (Eigen::ArrayXXf& odds : d_odds)
        odds = (prior() * d_grid.visible().cast<float>()).replicate(1, d_delays.size());
}

Index path_search::cells() const { return d_grid.cells() * ((d_delays.size() + 1) / 2); }

float path_search::prior() const
{
    // One path of each power, anywhere. A small array has few cells, and still no such certainty.
    return float(1.0 / std::max(double(d_grid.size()), 16.0) / double(d_delays.size()));
}

double path_search::power_at(int level) const
{
    return weakest_power() * std::pow(level_ratio, level);
}

path_search::look path_search::look_at(Index frame, const measurement& data,
                                       const innovation& left) const
{
    // Over a band the whitening would mix the subcarriers, and the information is an upper bound.
    const cmatrix pilots = d_band ? *data.pilots : left.whitened_pilots();
    const Index symbols = pilots.cols();
    cmatrix beams(d_grid.size(), symbols);
    for (Index t = 0; t < symbols; ++t)
        beams.col(t) = d_grid.amplitudes(pilots.col(t));
    look seen{frame, {}, {}};
    if (d_band) {
        const whitener& covariance = left.covariance();
        if (d_undoing.rows() != symbols)
            d_undoing = d_delays.undoing(symbols);
        seen.information = beams.cwiseAbs2() * covariance.precisions();
        seen.scores = beams * covariance.weigh(left.soft_residual()).col(0).asDiagonal();
        seen.energies =
            product(beams, covariance.weigh(left.residual()).col(0).asDiagonal() * d_undoing)
                .cwiseAbs2();
    } else {
        seen.information = beams.rowwise().squaredNorm();
        seen.scores = product(beams, left.soft_residual());
        seen.energies = product(beams, left.residual()).cwiseAbs2();
    }
    seen.efficiency = left.efficiency();
    seen.highest =
        (seen.energies.rowwise().maxCoeff().array() / (seen.information.array() + 1e-300))
            .maxCoeff();
    return seen;
}

void path_search::add(look seen, double noise)
{
    // Single precision is enough, within bounds that lie far beyond the odds of a birth.
    const Eigen::ArrayXf visible = d_grid.visible().cast<float>();
    const Eigen::ArrayXXf energies =
        (noise * std::exchange(seen.energies, {})).array().min(1e30).cast<float>();
    for (int level = 0; level < levels; ++level) {
        const Eigen::ArrayXf snrs =
            (power_at(level) * noise * seen.information.array()).min(1e12).cast<float>();
        // I₀(x) is close to exp(s − 3/2)·√(2/(s + ½)), with s² = x² + 9/4.
        const Eigen::ArrayXXf s = (4.0f * float(power_at(level)) * energies + 2.25f).sqrt();
        Eigen::ArrayXXf& odds = d_odds[level];
        odds += float(change_rate) * (prior() - odds);
        odds *=
            (s.colwise() - (snrs + 1.5f)).min(20.0f).max(-20.0f).exp() * (0.5f * s + 0.25f).rsqrt();
        odds = (odds.colwise() * visible).min(1e12f);
    }

    seen.information *= seen.efficiency;
    d_window.push_back(std::move(seen));
    const auto stored = [&] { return Index(d_window.size()) * d_window.back().scores.size(); };
    while (d_window.size() > 1 && stored() > most_stored)
        d_window.pop_front();
    ++d_reports;
}

rvector path_search::place_of(Index bin, Index delay) const
{
    rvector place = rvector::Constant(axes_of(d_array, d_band), d_delays.at(delay));
    place.head(d_array.axes()) = d_grid.at(bin).head(d_array.axes());
    return place;
}

new_path path_search::path_at(Index bin, Index delay) const
{
    new_path out{place_of(bin, delay), variances_in_cell(cells_of(d_array, d_band)),
                 jones_vector::Zero(d_array.polarizations()), 0.0, fading_bandwidth};
    out.polarization = d_grid.polarization(bin);
    return out;
}

std::pair<new_path, double> path_search::fit_doppler(Index frame, Index bin, Index delay) const
{
    cvector series = cvector::Zero(window_frames);
    double information = 1e-300, energy = 0.0, age = 0.0;
    cvector undoing;
    for (const look& each : d_window) {
        const Index symbols = each.scores.cols();
        if (d_band && undoing.size() != symbols)
            undoing = symbols == d_undoing.rows() ? d_undoing.col(delay)
                                                  : cvector(d_delays.undoing(symbols).col(delay));
        const complex score = d_band ? each.scores.row(bin).transpose().cwiseProduct(undoing).sum()
                                     : each.scores(bin, 0);
        series[frame - each.frame] += score;
        information += each.information[bin];
        age += each.information[bin] * double(frame - each.frame);
        energy += std::norm(score);
    }
    const tone steady = strongest_tone(series);
    const complex sum = double(window_frames) * steady.amplitudes[0];
    new_path found = path_at(bin, delay);
    found.doppler = steady.frequency;
    found.gain = sum / information * std::conj(d_grid.to_centre(bin)) * found.polarization;
    // At the end of an even window, the Doppler shift's error makes the variance four times as
    // large.
    found.variance = 4.0 / information;
    if (d_array.polarizations() > 1)
        found.variance += found.variance + missed_polarization * found.gain.squaredNorm();
    found.bandwidth = 1.0 / (2.0 * age / information + 1.0);
    found.is_faint = true;
    return {found, std::norm(sum) / std::max(information, energy)};
}

std::optional<new_path> path_search::detect(Index frame, double noise)
{
    while (!d_window.empty() && frame - d_window.front().frame >= window_frames)
        d_window.pop_front();
    std::optional<new_path> found;
    Index bin = 0, delay = 0;
    const Eigen::ArrayXXf odds = d_odds[0] + d_odds[1] + d_odds[2];
    if (odds.maxCoeff() > birth_odds) {
        odds.maxCoeff(&bin, &delay);
        const auto [steady, significance] = fit_doppler(frame, bin, delay);
        found = steady;
        // Noise alone passes this at one of the Doppler shifts about one time in eight.
        if (significance < std::log(double(window_frames)) + 2.0) {
            found = path_at(bin, delay);
            found->is_faint = true;
            for (int level = 0; level < levels; ++level)
                found->variance +=
                    noise * power_at(level) * d_odds[level](bin, delay) / odds(bin, delay);
        }
    } else if (d_reports % search_interval == 0) {
        rvector lit = rvector::Zero(d_grid.size());
        for (const look& each : d_window)
            lit += each.information;
        lit.array() *= d_grid.visible().array();
        double best = detection_threshold(cells() * Index(d_window.size()));
        for (Index k = 0; k < searched_bins && lit.maxCoeff() > 0.0; ++k) {
            lit[bin = position_of_largest(lit)] = 0.0;
            odds.row(bin).maxCoeff(&delay);
            const auto [steady, significance] = fit_doppler(frame, bin, delay);
            if (significance > best)
                std::tie(found, best) = std::pair(steady, significance);
        }
    }
    if (found)
        clear(found->place);
    return found;
}

void path_search::suspect(const rvector& place)
{
    const wave_vector wave = direction_at(place.transpose(), 0, d_array.axes());
    const bool has_delay = place.size() > d_array.axes();
    const Index first = has_delay ? d_delays.nearest(place[d_array.axes()]) : 0,
                count = has_delay ? 1 : d_delays.size();
    d_grid.for_each_near(d_grid.nearest_bin(wave), 1, [&](Index bin) {
        const double near =
            1.0 - cells_between(d_array, wave, d_grid.at(bin)) * error_map::oversampling;
        // A hint is rough, so its nearness only breaks the tie between these cells.
        for (int level = 0; level < levels && near > -0.25; ++level) {
            auto odds = d_odds[level].row(bin).segment(first, count);
            odds = odds.max(float((1.0 + 0.01 * near) * d_grid.visible()[bin] /
                                  double(levels * count * d_grid.bins_of_direction())));
        }
    });
}

void path_search::clear(const rvector& place)
{
    const Index centre = d_grid.nearest_bin(direction_at(place.transpose(), 0, d_array.axes()));
    d_grid.for_each_near(centre, 1, [&](Index bin) {
        for (Eigen::ArrayXXf& odds : d_odds)
            odds.row(bin) = odds.row(bin).min(prior());
        for (look& each : d_window) {
            each.scores.row(bin).setZero();
            each.information[bin] = 0.0;
        }
    });
}

std::pair<new_path, double> path_search::best_guess() const
{
    Eigen::ArrayXXf powers = Eigen::ArrayXXf::Zero(d_grid.size(), d_delays.size());
    for (int level = 0; level < levels; ++level)
        powers += float(power_at(level)) * d_odds[level];
    powers /= 1.0f + d_odds[0] + d_odds[1] + d_odds[2];
    Index bin = 0, delay = 0;
    const double power = powers.maxCoeff(&bin, &delay);
    return {path_at(bin, delay), power};
}

double path_search::worth_at(int level, double snr) const
{
    return power_at(level) / (1.0 + square(power_at(level) / (usual_share * snr)));
}

double path_search::hidden_energy(double snr) const
{
    double energy = tail_power * weakest_power();
    for (int level = 0; level < levels; ++level)
        energy += worth_at(level, snr) *
                  (d_odds[level] / (1.0f + d_odds[0] + d_odds[1] + d_odds[2])).sum();
    return energy;
}

void path_search::describe(error_map& out, double snr) const
{
    out.odds = out.probe_energies = rvector::Zero(d_grid.size());
    for (int level = 0; level < levels; ++level) {
        const rvector odds =
            worth_at(level, snr) / weakest_power() * d_odds[level].rowwise().sum().cast<double>();
        out.odds += odds;
        out.probe_energies += power_at(level) * odds;
    }
    out.probe_energies = probe_snr * out.odds.array() / (out.probe_energies.array() + 1e-300);
}

} // namespace gr::optipilot
