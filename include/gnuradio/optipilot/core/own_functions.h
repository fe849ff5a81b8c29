// SPDX-License-Identifier: GPL-3.0-or-later
// A caller's own pilots and estimator, which a tracker uses in place of its own.
#pragma once

#include <gnuradio/optipilot/core/estimation.h>

#include <functional>
#include <stdexcept>

namespace gr::optipilot
{

/// Where a call throws or returns nonsense, the tracker's own result stands in.
template <typename Signature>
struct own_function {
    std::string name; ///< for the log. tracker::configure() also tells a new function by it.
    std::function<Signature> call;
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
