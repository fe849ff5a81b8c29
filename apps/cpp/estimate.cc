// SPDX-License-Identifier: GPL-3.0-or-later
// Designs pilots from rough azimuths and estimates a two-path channel, without GNU Radio.
#include <gnuradio/optipilot/core/design.h>
#include <gnuradio/optipilot/core/estimation.h>

#include <cstdio>

int main()
{
    namespace op = gr::optipilot;
    const op::ula array(64);
    const op::rvector azimuths{{-0.3, 0.5}};
    const op::rvector rough{{-0.295, 0.505}};
    const op::cvector gains{{{1.0, 0.0}, {0.0, 0.5}}};
    const op::cvector channel = array.steering(azimuths) * gains;

    const op::cmatrix pilots = op::design_pilots(array, rough);
    const op::estimate found =
        op::estimate_channel(array, pilots, pilots.adjoint() * channel, rough);
    std::printf("%td pilots; azimuths %.4f %.4f\n", pilots.cols(), found.azimuths[0],
                found.azimuths[1]);
}
