// The learner on whole recordings, and those of its parts that fitting in Python uses too.
#include <algorithm>
#include <cmath>

#include "decoders/likelihood/learning/learner.hpp"
#include "decoders/quality_monitor.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

struct OfflineLearner {
  OfflineLearner(const Entries& entries, int channels, int talkers, double rate)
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
      learner.add(LearnerSample<double>{std::isnan(*channels) ? nullptr : channels, speech,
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
  require(autocovariance.ndim() == 3 && autocovariance.shape(1) == autocovariance.shape(2),
          "autocovariance must have shape (taps, components, components)");
  const auto taps = static_cast<int>(autocovariance.shape(0));
  const auto size = static_cast<int>(autocovariance.shape(1));
  WhiteningSolver solver(size, taps);
  solver.autocovariance() = stacked(autocovariance);
  for (int index = 0; index < solver.steps(); ++index) {
    require(solver.step(index), "autocovariance must be positive definite");
  }
  return Array({taps, size, size}, solver.whitening().data());
}

Array posterior_response(const Entries& prior, const Array& cross, const Array& gram) {
  const int components = columns_of(cross, "cross");
  const int courses = rows_of(cross, components, "cross");
  require(gram.ndim() == 1 && gram.size() == courses, "gram must have a value for each row");
  auto built =
      build(prior, "", [&](Reader& reader) { return ResponsePrior(reader, courses, components); });
  RowMatrix response = stacked(cross);
  built.posterior_mean(response, stacked(gram), 1);
  return Array({courses, components}, response.data());
}

std::optional<double> find_leak(const Array& cross, const Array& autocorrelation,
                                const Array& slow_noise, const Array& fast_noise, double rate,
                                double zero) {
  const int channels = columns_of(cross, "cross");
  const int lags = rows_of(cross, channels, "cross");
  for (const Array& noise : {slow_noise, fast_noise}) {
    require(rows_of(noise, channels, "noise") == channels, "noise must be square");
  }
  require(rate > 0 && rate < 1e6, "rate must be above 0 and below a megahertz");
  require(lags > 2 * LeakFinder::half_width(rate) && autocorrelation.ndim() == 1 &&
              autocorrelation.size() == 2 * py::ssize_t{lags} + 1,
          "there must be enough lags, and as many on each side in autocorrelation");
  LeakFinder finder(channels, lags, rate);
  return finder.examine(stacked(cross), stacked(autocorrelation), stacked(slow_noise),
                        stacked(fast_noise), zero);
}

}  // namespace

void bind_learning(py::module_& module) {
  py::class_<OfflineLearner>(module, "Learner")
      .def(py::init<const Entries&, int, int, double>(), arg("entries"), arg("channels"),
           arg("talkers"), arg("rate"))
      .def("study", &OfflineLearner::study, arg("neural"), arg("envelopes"), arg("attended"),
           arg("delay"),
           "Learn from one conditioned recording, in which a sample has every channel or none.")
      .def("learned", &OfflineLearner::learned);
  module.def("whitening_of", whitening_of, arg("autocovariance"),
             "The whitening filter's taps, in the shape of the autocovariance.");
  module.def("posterior_response", posterior_response, arg("prior"), arg("cross"), arg("gram"),
             "The posterior mean under prior_mean_, prior_modes_ and prior_variances_.");
  module.def("find_leak", find_leak, arg("cross"), arg("autocorrelation"), arg("slow_noise"),
             arg("fast_noise"), arg("rate"), arg("zero"),
             "The row of `cross` that holds a leak, or None.");
}

}  // namespace harken::bindings
