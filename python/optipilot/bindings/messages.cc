// SPDX-License-Identifier: GPL-3.0-or-later
// pmt.to_python() tries each type in turn, in Python, and would hold the interpreter lock for most
// of each frame.
#include "checked.h"

#include "air/feedback/feedback_packet.h"

#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace gr::optipilot::bindings
{
namespace
{

template <typename Entry>
py::object array_of(const pmt::pmt_t& vector, const Entry* (*elements)(pmt::pmt_t, std::size_t&))
{
    std::size_t size = 0;
    const Entry* first = elements(vector, size);
    return py::array_t<Entry>(static_cast<py::ssize_t>(size), first);
}

py::object plain(const pmt::pmt_t& given, int depth)
{
    if (depth == 0)
        throw py::value_error("the message is nested too deeply");
    if (pmt::is_symbol(given))
        return py::str(pmt::symbol_to_string(given));
    if (pmt::is_uint64(given))
        return py::int_(pmt::to_uint64(given));
    if (pmt::is_integer(given))
        return py::int_(pmt::to_long(given));
    if (pmt::is_real(given))
        return py::float_(pmt::to_double(given));
    if (pmt::is_bool(given))
        return py::bool_(pmt::to_bool(given));
    if (pmt::is_c32vector(given))
        return array_of<std::complex<float>>(given, pmt::c32vector_elements);
    if (pmt::is_f64vector(given))
        return array_of<double>(given, pmt::f64vector_elements);
    if (const bool is_tuple = pmt::is_tuple(given); is_tuple || pmt::is_vector(given)) {
        py::list out;
        for (std::size_t k = 0; k < pmt::length(given); ++k)
            out.append(
                plain(is_tuple ? pmt::tuple_ref(given, k) : pmt::vector_ref(given, k), depth - 1));
        return out;
    }
    py::dict out;
    pmt::pmt_t rest = given;
    for (; pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest)) && pmt::is_symbol(pmt::caar(rest));
         rest = pmt::cdr(rest))
        if (const py::str key(pmt::symbol_to_string(pmt::caar(rest))); !out.contains(key))
            out[key] = plain(pmt::cdar(rest), depth - 1);
    if (pmt::is_null(rest) && !out.empty())
        return out;
    return py::module_::import("pmt").attr("to_python")(given);
}

/// As they leave the Feedback Decoder.
std::pair<cvector, double> quantized(const cvector& observations, Index bits)
{
    feedback_packet packet;
    packet.observations.assign(observations.begin(), observations.end());
    const bytes sent = encode_feedback(packet, bits);
    packet = decode_feedback(sent.data(), sent.size());
    return {Eigen::VectorXcf::Map(packet.observations.data(), observations.size()).cast<complex>(),
            packet.quantization_variance};
}

} // namespace

void bind_messages(py::module_& module)
{
    def_checked(module, "quantized", &quantized, "observations"_a, "bits"_a);
    module.def("to_python", [](const pmt::pmt_t& message) { return plain(message, 16); });
}

} // namespace gr::optipilot::bindings
