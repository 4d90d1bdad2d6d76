#include <memory>
#include <vector>

#include "frontend/audio_front_end.hpp"
#include "frontend/neural_front_end.hpp"
#include "health.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

// Python works in double; float is bound for tests and benchmarks.
template <class Real>
struct Bound {
  std::unique_ptr<Stage<Real>> stage;

  ArrayOf<Real> process(const ArrayOf<Real>& block) {
    const int frames = rows_of(block, stage->inputs(), "block");
    const py::ssize_t width = stage->outputs();
    ArrayOf<Real> out({py::ssize_t{stage->max_frames(frames)}, width});
    Real* target = out.mutable_data();
    py::ssize_t written = 0;
    {
      const py::gil_scoped_release unlocked;
      written = stage->process(block.data(), frames, target);
    }
    out.resize({written, width});
    return out;
  }
};

template <class Real, template <class> class Kind, class... Options>
Bound<Real> make(const Entries& entries, double rate, int inputs, Options... options) {
  return {build(entries, "", [=](Reader& reader) {
    return Kind<Real>::create(reader, rate, inputs, options...);
  })};
}

template <class Real>
void bind_stage(py::module_& module, const char* name) {
  using Self = Bound<Real>;
  py::class_<Self>(module, name)
      .def_static("neural", make<Real, NeuralFrontEnd>, arg("entries"), arg("rate"), arg("inputs"))
      .def_static("audio", make<Real, AudioFrontEnd, int>, arg("entries"), arg("rate"),
                  arg("inputs"), arg("bands") = 0)
      .def_static("denoiser", make<Real, Denoiser>, arg("entries"), arg("rate"), arg("inputs"))
      .def("process", &Self::process, arg("block"))
      .def("faults", [](const Self& self) { return latest_faults(self.stage->faults()); })
      .def_property_readonly("outputs", [](const Self& self) { return self.stage->outputs(); })
      .def_property_readonly("latency", [](const Self& self) { return self.stage->latency(); });
}

Array band_filter(const Array& signal, int order, double low, double high, double rate) {
  require(signal.ndim() == 2, "signal must be a matrix");
  const auto channels = static_cast<int>(signal.shape(1));
  const int frames = rows_of(signal, channels, "signal");
  Array out({frames, channels});
  double* target = out.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    Biquads<double>(butterworth(order, low, high, rate), channels)
        .process(signal.data(), frames, target);
  }
  return out;
}

}  // namespace

void bind_frontend(py::module_& module) {
  bind_stage<double>(module, "Stage");
  bind_stage<float>(module, "FloatStage");
  module.def("band_filter", band_filter, arg("signal"), arg("order"), arg("low"), arg("high"),
             arg("rate"));
}

}  // namespace harken::bindings
