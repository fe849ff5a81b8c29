// SPDX-License-Identifier: GPL-3.0-or-later
// From a radio's samples to symbols, at any timing and frequency.
#pragma once

#include "air/frame/pulse.h"

#include <vector>

namespace gr::optipilot::air
{

/// Samples to each side that an interpolated one is made from.
inline constexpr Index interpolator_reach = 6;
/// The weight of a sample that is so many away.
double interpolator(double time);

/// The part of a stream that is still needed. Indices count from the stream's start.
struct sample_window {
    std::vector<sample> values;
    std::int64_t first = 0;

    std::int64_t end() const { return first + static_cast<std::int64_t>(values.size()); }
    /// Those of the samples from `from` to before `to` that it holds.
    auto held(std::int64_t from, std::int64_t to)
    {
        from = std::clamp(from, first, end());
        return Eigen::ArrayXcf::Map(values.data() + (from - first),
                                    std::clamp(to, from, end()) - from);
    }
    /// What lies outside the window reads as zero.
    void copy(std::int64_t from, Index count, sample* out) const;
};

/// What is undone before the filter, in this order.
struct front_end {
    bool swapped = false;   ///< I and Q
    complex image = 0.0;    ///< the share of its own conjugate that the signal holds
    double frequency = 0.0; ///< cycles a sample
    sample dc = 0.0f;       ///< goes first of all; zero unless a tone hides it from the leads
};

/// Symbol t lies at the fractional index start + period·t.
struct symbol_clock {
    double start, period;

    double at(Index symbol) const { return start + period * static_cast<double>(symbol); }
};

/// One filter, computed at the symbols' times alone. No result depends on the range that is read.
class sampler
{
public:
    enum class source { signal, image };
    enum class response {
        value,
        slope,      ///< of the value, for each sample
        out_of_band ///< what lies beyond the pulse's band, scaled so that white noise keeps its
                    ///< variance
    };

    /// \param filters whether it applies the matched filter, or only interpolates
    explicit sampler(bool filters);

    bool filters() const { return d_filters; }
    /// Samples to each side that a symbol may be made from.
    Index reach() const { return d_tables->values.rows() / 2 + 2; }

    void load(const sample_window& samples, const front_end& undone, const symbol_clock& clock,
              Index first, Index count, source what = source::signal);
    /// The symbols that were loaded.
    void read(sample* out, response what = response::value) const;

private:
    struct tables {
        Eigen::MatrixXf values, slopes, out_of_band; // a column of taps for each fractional delay
    };
    static const tables& tables_for(bool filters);

    const bool d_filters;
    const tables* const d_tables;
    symbol_clock d_clock{};
    Index d_first = 0, d_count = 0;
    std::int64_t d_origin = 0; // of the planes, in the stream
    Eigen::ArrayX2cf d_planes; // the even samples and the odd ones
};

/// Multiplies value t by exp(−j·2π·frequency·t), for t from `first` on. No result depends on the
/// range.
void derotate(double frequency, Index first, Index count, sample* values);

} // namespace gr::optipilot::air
