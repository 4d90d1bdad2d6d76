// The parts of the Python module, one to a file.
#pragma once

#include <pybind11/pybind11.h>

namespace harken::bindings {

void bind_model(pybind11::module_& module);
void bind_frontend(pybind11::module_& module);
void bind_input_stage(pybind11::module_& module);
void bind_lasso(pybind11::module_& module);
void bind_decoders(pybind11::module_& module);
void bind_learning(pybind11::module_& module);
void bind_cap(pybind11::module_& module);
void bind_sparse_rls(pybind11::module_& module);
void bind_smoothers(pybind11::module_& module);
void bind_state_space(pybind11::module_& module);
void bind_tracker(pybind11::module_& module);
void bind_separator(pybind11::module_& module);
void bind_mixer(pybind11::module_& module);
void bind_engine(pybind11::module_& module);
void bind_sound_card(pybind11::module_& module);
void bind_trf(pybind11::module_& module);
void bind_spectra(pybind11::module_& module);

}  // namespace harken::bindings
