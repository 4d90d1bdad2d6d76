// The input stage over whole recordings, so that fitting sees the signals that streaming sees.
#include <algorithm>
#include <cmath>

#include "fed.hpp"
#include "health.hpp"

namespace harken::bindings {
namespace {

using FedConditioner = Fed<Conditioner<double>>;

// With hindsight, a channel is also left out for the time that it took to notice its fault.
std::tuple<Array, Array> condition(const Entries& entries, const Input& input, const Array& neural,
                                   const Array& envelopes, bool hindsight) {
  FedConditioner fed(entries, "", input);
  Conditioner<double>& core = fed.core;
  const double length = rows_of(neural, input.columns, "neural") * core.rate() / input.rate;
  const auto wanted = static_cast<py::ssize_t>(std::ceil(length - 1e-6));
  const py::ssize_t width = core.channels();
  Array channels({wanted, width});
  Array speech({wanted, py::ssize_t{input.speech()}});
  double* x = channels.mutable_data();
  double* s = speech.mutable_data();

  py::ssize_t rows = 0;
  std::int64_t blocks = 0;
  std::vector<bool> left_out(width);
  const auto look_back = [&] {
    for (int c = 0; c < width; ++c) {
      const bool now = core.noise().faults().now(c) != Fault::none;
      const py::ssize_t first = std::max<py::ssize_t>(rows - core.noise().reach(), 0);
      for (py::ssize_t row = first; now && !left_out[c] && row < rows; ++row) {
        x[row * width + c] = std::nan("");
      }
      left_out[c] = now;
    }
  };
  const auto collect = [&](int samples) {
    for (int sample = 0; sample < samples && rows < wanted; ++sample, ++rows) {
      std::copy_n(core.neural(sample), width, x + rows * width);
      std::copy_n(core.envelopes(sample), input.speech(), s + rows * input.speech());
    }
    if (hindsight && std::exchange(blocks, core.monitored_blocks()) != core.monitored_blocks())
      look_back();
  };
  fed.feed(neural, envelopes, collect, [&] {
    while (rows < wanted) collect(core.step(nullptr, nullptr));
  });
  return {channels, speech};
}

std::tuple<Array, Array, Array, NamedFaults> monitor_electrodes(const Entries& entries,
                                                                const Input& input,
                                                                const Array& neural,
                                                                const Array& envelopes) {
  FedConditioner fed(entries, "", input);
  const Conditioner<double>& core = fed.core;
  const int channels = core.channels();
  Rows levels(channels), plain_levels(channels), faulty(channels);
  std::vector<double> flags(channels);
  const auto collect = [&](int) {
    if (levels.size() >= core.monitored_blocks()) return;
    for (int c = 0; c < channels; ++c) flags[c] = core.fault(c) != Fault::none ? 1 : 0;
    levels.add(core.noise().levels());
    plain_levels.add(core.noise().plain_levels());
    faulty.add(flags.data());
  };
  fed.feed(neural, envelopes, collect, [] {});
  return {levels.array(), plain_levels.array(), faulty.array(),
          named_faults(channels, [&](int c) { return core.last_fault(c); })};
}

Array without_leaks(const Array& neural, const Array& patterns) {
  const int channels = columns_of(neural, "neural");
  rows_of(patterns, channels, "patterns");
  LeakRemover<double> remover({patterns.data(), patterns.data() + patterns.size()}, channels);
  Array cleaned({neural.shape(0), neural.shape(1)}, neural.data());
  double* out = cleaned.mutable_data();
  for (py::ssize_t i = 0; i < neural.size(); i += channels) remover.process(out + i);
  return cleaned;
}

}  // namespace

void bind_input_stage(py::module_& module) {
  py::class_<Input>(module, "Input")
      .def(py::init<double, int, int, std::vector<int>, int>(), arg("rate"), arg("talkers"),
           arg("columns"), arg("sources"), arg("predictors") = 0);
  module.def("condition", condition, arg("entries"), arg("input"), arg("neural"), arg("envelopes"),
             arg("hindsight"), "Both signals after the input stage.");
  module.def("monitor_electrodes", monitor_electrodes, arg("entries"), arg("input"), arg("neural"),
             arg("envelopes"),
             "Per block and channel: the level, the plain level, and 1 where it is faulty. Then "
             "each channel's latest fault.");
  module.def("without_leaks", without_leaks, arg("neural"), arg("patterns"));
  module.attr("most_leaks") = LeakRemover<double>::most_patterns;
}

}  // namespace harken::bindings
