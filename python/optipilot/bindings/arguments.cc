// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include "core/model/user_checks.h"

#include <gnuradio/logger.h>

namespace gr::optipilot::bindings
{
namespace
{

[[noreturn]] void refuse_argument(const char* name, value given, const char* expected)
{
    PyErr_Clear();
    const py::object brief = py::module_::import("reprlib").attr("repr")(given);
    throw py::value_error(py::str("{} is {}; expected {}").format(name, brief, expected));
}

template <typename Scalar>
using packed = py::array_t<Scalar, py::array::f_style | py::array::forcecast>;

/// \param kinds the NumPy dtype kinds that convert without losing anything
template <typename Scalar>
packed<Scalar> to_packed(const char* name, value given, std::string_view kinds, int least_axes,
                         int most_axes, const char* expected)
{
    // Most arrays come as they are needed, and NumPy's conversions cost more than a small design.
    const bool ready = packed<Scalar>::check_(given);
    const py::array array =
        ready ? py::reinterpret_borrow<py::array>(given) : py::array::ensure(given);
    if (!array || kinds.find(array.dtype().kind()) == kinds.npos)
        refuse_argument(name, given, expected);
    if (array.ndim() < least_axes || array.ndim() > most_axes)
        throw py::value_error(
            py::str("{} has shape {}; expected {}").format(name, array.attr("shape"), expected));
    if (constexpr Index most = 2 * antenna_limit * antenna_limit; array.size() > most)
        throw py::value_error(
            py::str("{} has {} entries; the limit is {}").format(name, array.size(), most));
    return ready ? py::reinterpret_borrow<packed<Scalar>>(array) : packed<Scalar>(array);
}

} // namespace

Index to_integer(const char* name, value given)
{
    // GRC's sliders give whole numbers as floats.
    constexpr double exact = 9007199254740992.0;
    if (PyFloat_Check(given.ptr())) {
        const double number = given.cast<double>();
        if (std::abs(number) <= exact && number == std::floor(number))
            return static_cast<Index>(number);
    } else if (!PyBool_Check(given.ptr())) {
        const Py_ssize_t number = PyNumber_AsSsize_t(given.ptr(), PyExc_OverflowError);
        if (!PyErr_Occurred())
            return number;
    }
    refuse_argument(name, given, "a whole number");
}

double to_real(const char* name, value given)
{
    if (PyComplex_Check(given.ptr()))
        refuse_argument(name, given, "a real number");
    const double number = PyFloat_AsDouble(given.ptr());
    if (PyErr_Occurred())
        refuse_argument(name, given, "a real number");
    return number;
}

bool to_flag(const char* name, value given)
{
    if (!given.equal(py::bool_(true)) && !given.equal(py::bool_(false)))
        refuse_argument(name, given, "True or False");
    return given.equal(py::bool_(true));
}

std::string to_word(const char* name, value given)
{
    if (!py::isinstance<py::str>(given))
        refuse_argument(name, given, "a string");
    return given.cast<std::string>();
}

const antenna_array& to_array(value given)
{
    if (!py::isinstance<antenna_array>(given))
        refuse_argument("array", given, "an optipilot.ULA, UPA or Array");
    return given.cast<const antenna_array&>();
}

rvector to_reals(const char* name, value given)
{
    if (given.is_none())
        return {};
    const auto array = to_packed<double>(name, given, "iuf", 0, 1, "a flat list of real numbers");
    return Eigen::Map<const rvector>(array.data(), array.size());
}

cvector to_complexes(const char* name, value given)
{
    if (given.is_none())
        return {};
    const auto array = to_packed<complex>(name, given, "iufc", 0, 1, "a flat list of numbers");
    return Eigen::Map<const cvector>(array.data(), array.size());
}

cmatrix to_matrix(const char* name, value given)
{
    const auto array = to_packed<complex>(name, given, "iufc", 2, 2, "a matrix of numbers");
    return Eigen::Map<const cmatrix>(array.data(), array.shape(0), array.shape(1));
}

rmatrix to_positions(value given)
{
    const auto array = to_packed<double>("positions", given, "iuf", 2, 2,
                                         "(antennas, 3) real numbers: x, y and z in wavelengths");
    return Eigen::Map<const rmatrix>(array.data(), array.shape(0), array.shape(1));
}

py::object to_python(const antenna_array& array)
{
    return py::cast(std::const_pointer_cast<antenna_array>(array.clone()));
}

std::optional<phase_shifters> to_shifters(value phase_bits, value chains, value subarrays)
{
    const std::optional<Index> count = to<std::optional<Index>>("chains", chains);
    const bool split = to_flag("subarrays", subarrays);
    if (!phase_bits.is_none())
        return phase_shifters{to_integer("phase_bits", phase_bits), count.value_or(1), split};
    if (count || split)
        throw py::value_error(
            std::string(count ? "chains" : "subarrays") +
            " is given without phase_bits; each antenna then has its own radio chain");
    return std::nullopt;
}

py::object to_python(const self_calibration& found)
{
    if (found.gains.size() == 0)
        return py::none();
    return py::module_::import("gnuradio.optipilot.files.calibration")
        .attr("learnt")(found.gains, found.error_db, found.reports, found.has_angle_offset);
}

band to_band(value given, const char* expected)
{
    if (!py::isinstance<band>(given))
        refuse_argument("band", given, expected);
    return given.cast<band>();
}

Index to_budget(value given, Index antennas, Index users)
{
    if (!given.is_none())
        return to_integer("pilot_budget", given);
    const Index budget = usual_budget(antennas, users);
    gr::logger("optipilot")
        .info("the pilot budget for {} antennas is {} symbols a frame", antennas, budget);
    return budget;
}

} // namespace gr::optipilot::bindings

PYBIND11_MODULE(_native, module)
{
    pybind11::module_::import("gnuradio.gr"); // registers the blocks' base classes
    using namespace gr::optipilot::bindings;
    for (const auto bind :
         {bind_arrays, bind_core, bind_users, bind_own, bind_tracker, bind_messages, bind_transmit,
          bind_receive, bind_learn, bind_simulation, bind_scheduler})
        bind(module);

    // Python cannot set a compiled function's __doc__. pybind11 frees this text with the function.
    module.def("_set_help", [](const pybind11::function& function, const std::string& text) {
        if (!PyCFunction_Check(function.ptr()))
            throw pybind11::type_error("expected a function of this module");
        const char*& kept = reinterpret_cast<PyCFunctionObject*>(function.ptr())->m_ml->ml_doc;
        std::free(const_cast<char*>(std::exchange(kept, strdup(text.c_str()))));
    });
}
