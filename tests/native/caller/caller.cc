// SPDX-License-Identifier: GPL-3.0-or-later
// A caller with flags of its own. It frees what the library allocated, and the reverse, and it
// holds its own copies of Eigen's functions.
#ifdef EIGEN_FIRST
#include <Eigen/Dense>
#endif

#include <gnuradio/optipilot/core/tracker.h>
#include <gnuradio/optipilot/core/users.h>

#include <Eigen/Dense>
#include <cstdio>

namespace op = gr::optipilot;

namespace
{

/// Several sizes, since an allocation can be aligned by chance.
double worst_error(op::Index antennas)
{
    const op::ula array(antennas);
    const Eigen::VectorXd azimuths{{-0.3, 0.5}}, rough{{-0.298, 0.502}};
    const Eigen::VectorXcd gains{{{1.0, 0.0}, {0.0, 0.5}}};
    const Eigen::VectorXcd channel = array.steering(azimuths) * gains;

    const Eigen::MatrixXcd pilots = op::design_pilots(array, rough);
    op::estimate found = op::estimate_channel(array, pilots, pilots.adjoint() * channel, rough);
    double worst = (found.channel - channel).norm();
    found.channel.conservativeResize(3 * antennas);

    const op::cmatrix shared = op::design_shared_pilots(array, {{azimuths, gains}, {rough}});
    worst = std::max(worst, std::abs(shared.squaredNorm() - 1.0));

    const Eigen::MatrixXcd users = array.steering(azimuths);
    const Eigen::MatrixXcd heard =
        users.transpose() * op::zero_forcing_weights(users, Eigen::VectorXd::Zero(2));
    worst = std::max(worst, std::abs(heard(0, 1)));

#ifdef OWN_ALGEBRA // of kinds that the library has too
    const Eigen::MatrixXcd gram = pilots.adjoint() * pilots;
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(gram);
    worst = std::max(worst, std::abs(solver.eigenvalues().sum() - 1.0));
#endif

    // The settings are copied here and freed there.
    op::tracker_settings settings;
    settings.noise_variance = 1e-10;
    settings.weights = Eigen::VectorXd::Ones(1);
    op::tracker tracker(array, settings);
    for (int frame = 0; frame < 12; ++frame)
        found = tracker.update(tracker.pilots().adjoint() * channel);
    settings = tracker.settings();
    return std::max(worst, (found.channel - channel).norm());
}

} // namespace

int call_the_library()
{
    double worst = 0.0;
    for (const op::Index antennas : {7, 16, 33, 64})
        worst = std::max(worst, worst_error(antennas));
    return std::printf("%g\n", worst) < 0;
}
