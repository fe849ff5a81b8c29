// SPDX-License-Identifier: GPL-3.0-or-later
// Where a precoder feeds an inserter and nothing else, it leaves its N-wide items unwritten and
// tags them with their recipe. The inserter forms them in its own output, which spares two of the
// four passes over the stream. No other block ever sees the tag.
#pragma once

#include "core/precoding/precoding.h"

#include <gnuradio/tags.h>

#include <memory>

namespace gr::optipilot
{

/// The recipe for the items from the tag on.
struct deferred_beam {
    static inline const pmt::pmt_t key = pmt::intern("optipilot_deferred_beam");
    using sptr = std::shared_ptr<const deferred_beam>;

    std::shared_ptr<const beamformer> beam;
    std::vector<std::complex<float>> symbols; ///< for each item, one for each of the beam's users

    Index items() const { return static_cast<Index>(symbols.size()) / beam->users(); }

    /// A null pointer for any other tag.
    static sptr read(const gr::tag_t& tag)
    {
        if (!pmt::eq(tag.key, key) || !pmt::is_any(tag.value))
            return nullptr;
        const boost::any held = pmt::any_ref(tag.value);
        const sptr* found = boost::any_cast<sptr>(&held);
        return found ? *found : nullptr;
    }
};

} // namespace gr::optipilot
