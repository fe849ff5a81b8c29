// SPDX-License-Identifier: GPL-3.0-or-later
// Check symbols, receipts, PDUs, and the scores that are made from them.
#pragma once

#include "air/feedback/receipt.h"
#include "formats.h"

namespace gr::optipilot::formats
{

/// \param factors of the frame's check symbols
/// \param user    whose channel in use they check
pmt::pmt_t with_checks(const pmt::pmt_t& sent, const cvector& factors, Index user);
/// The factors in a `sent` record, or the observations in feedback. Empty if it has none.
cvector read_checks(const pmt::pmt_t& message);
/// Feedback whose last `count` observations are of check symbols.
pmt::pmt_t write_checked_feedback(frame_number frame, std::vector<std::complex<float>> observations,
                                  std::optional<double> noise_variance, Index count);

pmt::pmt_t write_receipt(const receipt& fields);
receipt read_receipt(const pmt::pmt_t& message);
/// A `score` that holds the figures of a receipt: at the user, and at the base station.
pmt::pmt_t write_score(const receipt& fields);
pmt::pmt_t write_score(const receipt& fields, Index air_length, const pmt::pmt_t& strategy);

struct check_score {
    frame_number frame;
    Index user, pilot_length;
    double error, energy; ///< as the user hears them, without the noise's share
    double rate;          ///< bits a symbol on the air; NaN where it is unknown
    Index faults;         ///< of the strategy's own functions so far
};
pmt::pmt_t write_score(const check_score& score, const pmt::pmt_t& strategy);

pmt::pmt_t write_pdu(const bytes& content, const pmt::pmt_t& details = pmt::PMT_NIL);
/// From a PDU, or from bare bytes.
bytes read_pdu(const pmt::pmt_t& message);

} // namespace gr::optipilot::formats
