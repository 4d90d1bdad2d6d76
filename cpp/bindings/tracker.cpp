#include "tracker/tracker.hpp"

#include "fed.hpp"
#include "health.hpp"
#include "records.hpp"

namespace harken::bindings {

namespace {

using FedScorer = Fed<Scorer<double>>;
using FedTracker = Fed<Tracker<double>>;

template <class Core>
Outputs push_block(Fed<Core>& fed, const Array& neural, const Array& envelopes, bool last) {
  Records records(fed.core.record());
  fed.feed_windows(neural, envelopes, last, [&] { records.add(fed.core.record()); });
  return records.outputs();
}

template <class Core>
py::class_<Fed<Core>> bind_fed(py::module_& module, const char* name, const char* prefix) {
  const auto create = [prefix](const Entries& entries, const Input& input, Learning learning) {
    return Fed<Core>(entries, prefix, input, learning);
  };
  return py::class_<Fed<Core>>(module, name)
      .def(py::init(create), arg("entries"), arg("input"), arg("learn"))
      .def("push", push_block<Core>, arg("neural"), arg("envelopes"), arg("last"),
           "The outputs of the windows that are complete.")
      .def("reset", [](Fed<Core>& fed) { fed.core.reset(); })
      .def_property_readonly("latency", [](const Fed<Core>& fed) { return fed.core.latency(); });
}

Entries learned(const FedTracker& fed) {
  Model entries;
  {
    const py::gil_scoped_release released;  // pending learning is finished first, which takes time
    entries = fed.core.learned();
  }
  return to_entries(entries);
}

ArrayOf<std::int64_t> decide_all(const Array& probability, const std::optional<Array>& lower) {
  const int talkers = columns_of(probability, "probability");
  const int windows = rows_of(probability, talkers, "probability");
  require(!lower || rows_of(*lower, talkers, "lower") == windows, "the lengths must be equal");
  ArrayOf<std::int64_t> decisions(windows);
  for (py::ssize_t k = 0; k < windows; ++k) {
    decisions.mutable_data()[k] = decide(probability.data() + k * talkers,
                                         lower ? lower->data() + k * talkers : nullptr, talkers);
  }
  return decisions;
}

}  // namespace

void bind_tracker(py::module_& module) {
  py::class_<Health>(module, "Health")
      .def_readonly("faults", &Health::faults)
      .def_readonly("silent", &Health::silent)
      .def_readonly("warnings", &Health::warnings)
      .def_readonly("off_scale", &Health::off_scale);
  bind_fed<Scorer<double>>(module, "Scorer", "decoder.").def("health", [](const FedScorer& fed) {
    return Health(fed.core);
  });
  bind_fed<Tracker<double>>(module, "Tracker", "")
      .def("health", [](const FedTracker& fed) { return Health(fed.core.scorer()); })
      .def("learned", learned, "The entries that have changed since the start.");
  module.def("decide", decide_all, arg("probability"), arg("lower"));
}

}  // namespace harken::bindings
