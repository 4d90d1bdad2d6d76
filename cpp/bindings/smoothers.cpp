#include "model/limits.hpp"
#include "smoothers/hmm.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

class CausalSmoother {
 public:
  CausalSmoother(const Entries& entries, int talkers, double window)
      : talkers_(talkers), core_(build(entries, "smoother.", [&](Reader& reader) {
          return make_smoother<double>(reader, {talkers, window});
        })) {}

  int lag() const { return core_->lag(); }

  std::tuple<Array, std::optional<Array>, std::optional<Array>> push(const Array& scores,
                                                                     bool last) {
    const py::ssize_t windows = rows_of(scores, talkers_, "scores");
    const py::ssize_t pending = pending_ + windows;
    pending_ = last ? 0 : std::min<py::ssize_t>(pending, lag());
    const py::ssize_t ready = pending - pending_;
    const py::ssize_t bounded = core_->has_interval() ? ready : 0;
    Array probability({ready, talkers_}), lower({bounded, talkers_}), upper({bounded, talkers_});
    Estimate<double> next{probability.mutable_data(), lower.mutable_data(), upper.mutable_data()};
    const py::ssize_t bound_step = core_->has_interval() ? talkers_ : 0;
    const auto advance = [&] {
      next = {next.probability + talkers_, next.lower + bound_step, next.upper + bound_step};
    };
    {
      const py::gil_scoped_release released;
      for (py::ssize_t k = 0; k < windows; ++k) {
        if (core_->push(scores.data() + k * talkers_, next)) advance();
      }
      while (last && core_->drain(next)) advance();
      if (last) core_->reset();
    }
    if (!core_->has_interval()) return {probability, std::nullopt, std::nullopt};
    return {probability, lower, upper};
  }

 private:
  py::ssize_t talkers_;
  py::ssize_t pending_ = 0;  // windows that wait out the lag
  std::unique_ptr<Smoother<double>> core_;
};

OfflineHmm hmm_for(const Entries& entries, const Array& scores, double window) {
  require(scores.ndim() == 2 && scores.shape(1) >= 2 && scores.shape(1) <= limits::talkers,
          "scores must have shape (windows, talkers)");
  const Windows windows{static_cast<int>(scores.shape(1)), window};
  return build(entries, "smoother.", [&](Reader& reader) { return OfflineHmm(reader, windows); });
}

Array smooth(const Entries& entries, const Array& scores, double window) {
  const OfflineHmm hmm = hmm_for(entries, scores, window);
  Array probability({scores.shape(0), scores.shape(1)});
  {
    const py::gil_scoped_release unlocked;
    hmm.smooth(scores.data(), scores.shape(0), probability.mutable_data());
  }
  return probability;
}

ArrayOf<std::int64_t> viterbi(const Entries& entries, const Array& scores, double window) {
  const OfflineHmm hmm = hmm_for(entries, scores, window);
  ArrayOf<std::int64_t> path(scores.shape(0));
  {
    const py::gil_scoped_release unlocked;
    hmm.viterbi(scores.data(), scores.shape(0), path.mutable_data());
  }
  return path;
}

double log_evidence(const Entries& entries, const Array& scores, double window) {
  const OfflineHmm hmm = hmm_for(entries, scores, window);
  const py::gil_scoped_release unlocked;
  return hmm.log_evidence(scores.data(), scores.shape(0));
}

}  // namespace

void bind_smoothers(py::module_& module) {
  py::class_<CausalSmoother>(module, "Smoother")
      .def(py::init<const Entries&, int, double>(), arg("entries"), arg("talkers"), arg("window"))
      .def_property_readonly("lag", &CausalSmoother::lag)
      .def("push", &CausalSmoother::push, arg("scores"), arg("last"),
           "The probability of the windows that are complete, and its bounds if any.");
  module.def("hmm_smooth", smooth, arg("entries"), arg("scores"), arg("window"));
  module.def("hmm_viterbi", viterbi, arg("entries"), arg("scores"), arg("window"));
  module.def("hmm_log_evidence", log_evidence, arg("entries"), arg("scores"), arg("window"));
}

}  // namespace harken::bindings
