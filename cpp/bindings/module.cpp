// harken._core. After a change here, `make stub` writes the types that mypy sees.
#include "module.hpp"

#include <utility>

#include "harken/harken.h"
#include "kernels/dispatch.hpp"
#include "model/limits.hpp"

namespace harken::bindings {
namespace {

// The bindings throw py::value_error for bad input alone.
void raise_input_error(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const pybind11::value_error& error) {
    pybind11::set_error(pybind11::module_::import("harken").attr("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  pybind11::register_local_exception_translator(raise_input_error);
  module.doc() = "harken's compiled core. Not a public interface.";
  module.attr("version") = harken_version();
  module.def("instruction_set", harken_instruction_set);
  module.def("instruction_set_as_requested", kernels::request_honoured);
  module.attr("max_channels") = limits::channels;
  module.attr("max_talkers") = limits::talkers;

  bind_model(module);
  bind_frontend(module);
  bind_input_stage(module);
  bind_lasso(module);
  bind_decoders(module);
  bind_learning(module);
  bind_cap(module);
  bind_sparse_rls(module);
  bind_smoothers(module);
  bind_state_space(module);
  bind_tracker(module);
  bind_separator(module);
  bind_engine(module);
  bind_mixer(module);
  bind_sound_card(module);
  bind_trf(module);
  bind_spectra(module);
}

}  // namespace harken::bindings
