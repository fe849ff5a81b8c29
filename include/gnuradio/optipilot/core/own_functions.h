// SPDX-License-Identifier: GPL-3.0-or-later
// A caller's own pilots and estimator, which a tracker uses in place of its own.
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

#include <functional>
#include <memory>
#include <stdexcept>
#include <vector>

namespace gr::optipilot
{

/// One user's instance of a method with state. Frames count as tracker::frames() does.
class method_instance
{
public:
    virtual ~method_instance() = default;

    /// M of shape (N, T), at any scale, or no columns to send nothing. It is asked for each frame,
    /// and must keep within its budget on average. Several users' pilots are sent in turn.
    virtual cmatrix pilots(Index frame) = 0;
    /// For each report that arrives.
    virtual void update(Index frame, const cmatrix& pilots, const cvector& observations) = 0;
    /// As estimate::channel, for any frame from the newest report on. Over a band, N entries stand
    /// for a flat channel. If it is empty, the tracker's own result stands in.
    virtual cvector predict(Index frame) = 0;
};

/// What an instance is made for. Where the noise is not given, observations are scaled so that its
/// variance is 1.
struct method_setup {
    Index user, symbols;
    double noise_variance;
};
using method_factory = std::function<std::unique_ptr<method_instance>(const method_setup&)>;

/// Where a call throws or returns nonsense, the tracker's own result stands in.
template <typename Signature>
struct own_function {
    std::string name; ///< for the log. tracker::configure() also tells a new function by it.
    std::function<Signature> call;
    /// For a function with state, those of user 1, user 2 and so on. Users without one get `call`.
    std::vector<std::function<Signature>> further_users = {};
    /// In place of the function. As both pilots and estimator, each user has one instance of it.
    std::shared_ptr<const method_factory> method = {};
};

/// Returns M of shape (N, at most `symbols`), at any scale. `predicted` is null until a channel is
/// known. With several users, it is each one's in turn.
using own_pilots = own_function<cmatrix(const estimate* predicted, Index symbols)>;

/// Returns ĥ. `previous` is its last result for this user, or null.
using own_estimator = own_function<cvector(const cmatrix& pilots, const cvector& observations,
                                           const cvector* previous)>;

/// For a call to throw when it gives up waiting for its result.
struct out_of_patience : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct function_fault {
    std::string text; ///< names the function
    bool slow;
    bool replaced; ///< the tracker's own result stood in
};

} // namespace gr::optipilot
