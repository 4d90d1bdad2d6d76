// The learner on whole recordings, for a calibration with labels and to set up a model.
#include <algorithm>
#include <cmath>

#include "decoders/likelihood/learning/learner.hpp"
#include "decoders/quality_monitor.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

struct Pupil {
  Pupil(const Entries& entries, int channels, int talkers, double rate)
      : layout{channels, talkers, rate, 1}, learner(build_value(entries, "", [&](Reader& reader) {
          return Learner::create(reader, layout);
        })) {}

  void study(const Array& neural, const Array& envelopes, const ArrayOf<int>& attended, int delay) {
    const py::ssize_t rows = rows_of(neural, layout.channels, "neural");
    require(rows_of(envelopes, layout.talkers, "envelopes") == rows && attended.size() == rows,
            "the lengths must be equal");
    const py::gil_scoped_release unlocked;
    QualityMonitor monitor(layout.talkers, layout.rate, layout.window);
    for (py::ssize_t t = 0; t < rows; ++t) {
      const double* channels = neural.data() + t * layout.channels;
      const double* speech = envelopes.data() + t * layout.talkers;
      monitor.add(1, speech);
      learner.add(Intake::Sample<double>{std::isnan(*channels) ? nullptr : channels, speech,
                                         monitor.speaking(), attended.data()[t]},
                  delay);
    }
    learner.finish(delay);
  }

  Entries learned() const {
    Model entries;
    learner.write(entries, "");
    return to_entries(entries);
  }

  Layout layout;
  Learner learner;
};

Array whitening_of(const Array& autocovariance) {
  require(autocovariance.ndim() == 3 && autocovariance.size() > 0 &&
              autocovariance.shape(1) == autocovariance.shape(2),
          "autocovariance must have shape (taps, components, components)");
  const auto taps = static_cast<int>(autocovariance.shape(0));
  const auto size = static_cast<int>(autocovariance.shape(1));
  Background background(size, taps);
  for (int k = 0; k < taps; ++k) {
    copy(background.autocovariance()[k], View{{autocovariance.data(k), size, size, size, 1}});
  }
  for (int index = 0; index < background.steps(); ++index) {
    require(background.step(index), "autocovariance must be positive definite");
  }
  return Array({taps, size, size}, background.whitening().entry().values.data());
}

}  // namespace

void bind_learning(py::module_& module) {
  py::class_<Pupil>(module, "Learner")
      .def(py::init<const Entries&, int, int, double>(), arg("entries"), arg("channels"),
           arg("talkers"), arg("rate"))
      .def("study", &Pupil::study, arg("neural"), arg("envelopes"), arg("attended"), arg("delay"),
           "One conditioned recording, in which a sample has every channel or none.")
      .def("refit", [](Pupil& pupil) { pupil.learner.refit(); })
      .def("learned", &Pupil::learned);
  module.def("whitening_of", whitening_of, arg("autocovariance"));
}

}  // namespace harken::bindings
