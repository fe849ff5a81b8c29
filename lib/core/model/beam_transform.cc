// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_transform.h"

#include "core/numeric/algebra.h"
#include "core/numeric/fourier.h"
#include "manifold.h"

namespace gr::optipilot
{
namespace
{

class lattice_transform final : public beam_transform
{
public:
    lattice_transform(std::array<Index, 2> antennas, const direction_box& box)
        : d_antennas(antennas), d_run(box.counts[0]), d_fourier(d_run, box.counts[1]),
          d_padded(cvector::Zero(box.size()))
    {
    }

    void forward(const complex* x, cvector& out) override
    {
        for (Index row = 0; row < d_antennas[1]; ++row)
            std::copy_n(x + row * d_antennas[0], d_antennas[0], &d_padded[row * d_run]);
        d_fourier.forward(d_padded, out);
    }

private:
    const std::array<Index, 2> d_antennas;
    const Index d_run;
    const fourier_transform d_fourier;
    cvector d_padded;
};

/// A beam is one factor for the first axis times one for the others, so only those are stored.
class dense_transform final : public beam_transform
{
public:
    dense_transform(const antenna_array& array, const direction_box& box)
        : d_first(array.per_polarization(), box.counts[0]),
          d_others(array.per_polarization(), box.counts[1] * box.counts[2])
    {
        const double level = std::sqrt(static_cast<double>(array.per_polarization()));
        for (Index k = 0; k < d_first.cols(); ++k)
            d_first.col(k) = level * response_to(array, {box.cosine(0, k), 0.0, 0.0});
        for (Index k = 0; k < d_others.cols(); ++k)
            d_others.col(k) = level * response_to(array, {0.0, box.cosine(1, k % box.counts[1]),
                                                          box.cosine(2, k / box.counts[1])});
        d_scratch = d_others;
    }

    void forward(const complex* x, cvector& out) override
    {
        d_scratch = cvector::Map(x, d_first.rows()).asDiagonal() * d_others.conjugate();
        adjoint_product(d_first, d_scratch,
                        cmatrix::Map(out.data(), d_first.cols(), d_others.cols()));
    }

private:
    cmatrix d_first, d_others, d_scratch;
};

} // namespace

std::unique_ptr<beam_transform> make_lattice_transform(const antenna_array& array,
                                                       const direction_box& box)
{
    return std::make_unique<lattice_transform>(array.lattice(), box);
}

std::unique_ptr<beam_transform> make_dense_transform(const antenna_array& array,
                                                     const direction_box& box)
{
    return std::make_unique<dense_transform>(array, box);
}

} // namespace gr::optipilot
