// SPDX-License-Identifier: GPL-3.0-or-later
// Regularised zero forcing. Its matrices are too small to fill a register, so each register holds
// the same entry of several subcarriers. One carrier is the case of one.
#include "core/numeric/checks.h"
#include "core/numeric/instruction_set.h"
#include "precoding.h"

#include <gnuradio/optipilot/core/users.h>

#include <cstring>

namespace gr::optipilot
{
namespace
{

/// A number on each of `Width` subcarriers. It passes by reference, for the sake of one ABI.
template <int Width>
struct alignas(8 * Width) entries {
    typedef double reals __attribute__((vector_size(8 * Width), aligned(8)));
    reals re = {}, im = {};
};

template <int Width>
class zero_forcer
{
public:
    ALWAYS_INLINE zero_forcer(Index antennas, Index users)
        : d_antennas(antennas), d_users(users), d_entries((antennas + users + 2) * users)
    {
    }

    /// W = D·(DᴴD + loading)⁻¹ on the subcarriers from `first` on. The columns of D are the
    /// conjugate channels at unit norm, so that users of very different strength stay well
    /// conditioned.
    ALWAYS_INLINE void solve(const cmatrix& channels, const rvector& noise, Index first,
                             cmatrix& out)
    {
        entry served;
        for (Index u = 0; u < d_users; ++u) {
            const complex* in = &channels(first * d_antennas, u);
            for (Index n = 0; n < d_antennas; ++n)
                for (int k = 0; k < Width; ++k) {
                    column(u)[n].re[k] = in[k * d_antennas + n].real();
                    column(u)[n].im[k] = -in[k * d_antennas + n].imag();
                }
            normalise(column(u), 1.0, energy(u));
            for (int k = 0; k < Width; ++k)
                served.re[k] += energy(u).re[k] > 0.0;
        }
        // The lower triangle of DᴴD + loading.
        for (Index u = 0; u < d_users; ++u) {
            for (Index v = u; v < d_users; ++v)
                overlap(column(v), column(u), d_antennas, factor(v)[u]);
            for (int k = 0; k < Width; ++k)
                factor(u)[u].re[k] +=
                    energy(u).re[k] > 0.0
                        ? std::clamp(served.re[k] * noise[u] / energy(u).re[k], 1e-9, 1e9)
                        : 1.0;
        }
        // Its Cholesky factor L, row by row, and with it Y from Y·Lᴴ = D.
        for (Index u = 0; u < d_users; ++u) {
            for (Index v = 0; v <= u; ++v) {
                entry known, &next = factor(u)[v];
                overlap(factor(v), factor(u), v, known);
                next.re -= known.re;
                next.im -= known.im;
                if (v == u)
                    break;
                scale(&next, 1, pivot(v));
                subtract(column(u), column(v), next, -1.0);
            }
            inverse_root_of(factor(u)[u], pivot(u));
            scale(column(u), d_antennas, pivot(u));
        }
        // W·L = Y
        for (Index u = d_users; u-- > 0;) {
            for (Index v = u + 1; v < d_users; ++v)
                subtract(column(u), column(v), factor(v)[u], 1.0);
            scale(column(u), d_antennas, pivot(u));
        }
        for (Index u = 0; u < d_users; ++u) {
            normalise(column(u), served.re, energy(u));
            complex* weights = &out(first * d_antennas, u);
            for (int k = 0; k < Width; ++k)
                for (Index n = 0; n < d_antennas; ++n)
                    weights[k * d_antennas + n] = {column(u)[n].re[k], column(u)[n].im[k]};
        }
    }

private:
    using entry = entries<Width>;

    ALWAYS_INLINE entry* column(Index user)
    {
        return &d_entries[user * (d_antennas + d_users + 2)];
    }
    /// A row of L, the inverse of its diagonal, and the user's ‖h‖².
    ALWAYS_INLINE entry* factor(Index user) { return column(user) + d_antennas; }
    ALWAYS_INLINE entry& pivot(Index user) { return factor(user)[d_users]; }
    ALWAYS_INLINE entry& energy(Index user) { return factor(user)[d_users + 1]; }

    /// out = aᴴ·b
    static ALWAYS_INLINE void overlap(const entry* a, const entry* b, Index length, entry& out)
    {
        entry sum;
        for (Index n = 0; n < length; ++n) {
            sum.re += a[n].re * b[n].re + a[n].im * b[n].im;
            sum.im += a[n].re * b[n].im - a[n].im * b[n].re;
        }
        out.re = sum.re;
        out.im = sum.im;
    }

    /// Zero stays zero.
    static ALWAYS_INLINE void inverse_root_of(const entry& real, entry& out)
    {
        double roots[Width];
        std::memcpy(roots, &real.re, sizeof roots);
        for (double& each : roots)
            each = std::sqrt(each);
        entry root;
        std::memcpy(&root.re, roots, sizeof roots);
        out.re = root.re > 0.0 ? 1.0 / root.re : root.im;
    }

    static ALWAYS_INLINE void scale(entry* values, Index length, const entry& real)
    {
        for (Index n = 0; n < length; ++n) {
            values[n].re *= real.re;
            values[n].im *= real.re;
        }
    }

    /// a −= b·c, or with a `sign` of −1, b·conj(c)
    ALWAYS_INLINE void subtract(entry* a, const entry* b, const entry& c, double sign) const
    {
        const auto re = c.re, im = sign * c.im;
        for (Index n = 0; n < d_antennas; ++n) {
            a[n].re -= b[n].re * re - b[n].im * im;
            a[n].im -= b[n].re * im + b[n].im * re;
        }
    }

    /// Scales a column to an energy of 1/shares, unless it is zero.
    template <typename Shares>
    ALWAYS_INLINE void normalise(entry* values, const Shares& shares, entry& before) const
    {
        overlap(values, values, d_antennas, before);
        entry gain;
        gain.re = shares * before.re;
        inverse_root_of(gain, gain);
        scale(values, d_antennas, gain);
    }

    const Index d_antennas, d_users;
    std::vector<entry> d_entries;
};

template <int Width>
ALWAYS_INLINE void force_zeros(const cmatrix* channels, Index antennas, const rvector* noise,
                               cmatrix* out)
{
    const Index subcarriers = channels->rows() / antennas;
    zero_forcer<Width> solver(antennas, channels->cols());
    for (Index first = 0; first < subcarriers; first += Width) // the last group may overlap
        solver.solve(*channels, *noise, std::min(first, subcarriers - Width), *out);
}

struct zero_forcing_table {
    static constexpr Index widest = 8;

    template <typename Set>
    static auto of()
    {
        return &Set::template compiled<force_zeros<Set::register_bytes / 8>, const cmatrix*, Index,
                                       const rvector*, cmatrix*>;
    }
};

} // namespace

cmatrix zero_forcing_over_band(const cmatrix& channels, Index antennas,
                               const rvector& noise_variances)
{
    cmatrix weights(channels.rows(), channels.cols());
    if (channels.rows() / antennas < zero_forcing_table::widest)
        force_zeros<1>(&channels, antennas, &noise_variances, &weights);
    else
        runnable_tables<zero_forcing_table>().back()(&channels, antennas, &noise_variances,
                                                     &weights);
    return weights;
}

cmatrix zero_forcing_weights(const cmatrix& channels, const rvector& noise_variances)
{
    check_range("the number of antennas", channels.rows(), 1, antenna_limit);
    const Index users = check_range("the number of users", channels.cols(), 1, user_limit);
    check_finite("channels", channels);
    if (noise_variances.size() != users)
        refuse("there are ", noise_variances.size(), " noise variances for ", users,
               " users; expected one for each");
    for (const double variance : noise_variances)
        check_noise_variance(variance);
    return zero_forcing_over_band(channels, channels.rows(), noise_variances);
}

} // namespace gr::optipilot
