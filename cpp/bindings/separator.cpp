#include "separation/separator.hpp"

#include <limits>

#include "separation/sphere.hpp"
#include "signal/flush_denormals.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

std::unique_ptr<Separator> create_separator(double rate, int microphones, int talkers, int left_ear,
                                            int right_ear, double latency) {
  const SeparatorOptions options{rate, microphones, talkers, left_ear, right_ear, latency};
  require(options.problem().empty(), options.problem());
  return std::make_unique<Separator>(options);
}

std::tuple<Array, Array, Array> separate(Separator& separator, const Array& block,
                                         const std::optional<Array>& yaw) {
  const SeparatorLayout& layout = separator.layout();
  const py::ssize_t frames = rows_of(block, layout.microphones, "microphones");
  require(!yaw || (yaw->ndim() == 1 && yaw->size() == frames),
          "yaw must have one value for each sample of the microphones");
  Array talkers({frames, py::ssize_t{layout.talkers}, py::ssize_t{ears}});
  Array unprocessed({frames, py::ssize_t{ears}});
  Array separated(frames);
  const double* in = block.data();
  const double* degrees = yaw ? yaw->data() : nullptr;
  double* to_talkers = talkers.mutable_data();
  double* to_unprocessed = unprocessed.mutable_data();
  double* to_separated = separated.mutable_data();
  {
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    for (py::ssize_t n = 0; n < frames; ++n, in += layout.microphones) {
      separator.set_gyroscope(degrees != nullptr ? degrees[n]
                                                 : std::numeric_limits<double>::quiet_NaN());
      const Separator::Frame frame = separator.step([&](int m) { return in[m]; });
      to_talkers = std::copy_n(frame.parts, layout.talkers * ears, to_talkers);
      to_unprocessed = std::copy_n(frame.unprocessed, ears, to_unprocessed);
      *to_separated++ = frame.separated;
    }
  }
  return {talkers, unprocessed, separated};
}

std::vector<std::optional<float>> separator_directions(const Separator& separator) {
  std::vector<std::optional<float>> all(separator.layout().talkers);
  for (int output = 0; output < separator.layout().talkers; ++output) {
    all[output] = separator.direction(output);
  }
  return all;
}

}  // namespace

void bind_separator(py::module_& module) {
  module.attr("max_microphones") = most_microphones;
  module.attr("max_separated") = most_separated;
  module.attr("separator_latency") = SeparatorOptions::default_latency;
  module.attr("least_separator_latency") = SeparatorOptions::least_latency;
  module.attr("most_separator_latency") = SeparatorOptions::most_latency;
  py::class_<Separator>(module, "Separator")
      .def(py::init(&create_separator), arg("rate"), arg("microphones"), arg("talkers"),
           arg("left_ear"), arg("right_ear"), arg("latency"))
      .def_property_readonly("delay", [](const Separator& self) { return self.layout().latency; })
      .def_property_readonly("directions", separator_directions)
      .def_property_readonly("yaw", [](const Separator& self) { return self.yaw(); })
      .def_property_readonly("own_voice",
                             [](const Separator& self) { return self.state().own_voice; })
      .def("push", separate, arg("block"), arg("yaw"),
           "The talkers, the ears' own microphones, and how far the separation is in force.");
  module.def("interaural_lead", &Sphere::lead, arg("degrees"),
             "Seconds by which sound from a direction reaches the left ear first.");
}

}  // namespace harken::bindings
