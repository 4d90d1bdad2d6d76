#include <algorithm>
#include <exception>
#include <vector>

#include "analysis/trf/particles.hpp"
#include "analysis/trf/ridge_rls.hpp"
#include "analysis/trf/two_filter.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

using Shape = std::vector<py::ssize_t>;
using StateFunction = py::typing::Callable<py::object(Array, int)>;  // of the states and the step

const double* shaped(const Array& array, const Shape& shape, const std::string& name) {
  require(Shape(array.shape(), array.shape() + array.ndim()) == shape,
          name + " has the wrong shape");
  return array.data();
}

// Adds an array of zeros to the results, and returns its memory.
double* output(Entries& results, const char* name, const Shape& shape) {
  Array array(shape);
  std::fill_n(array.mutable_data(), array.size(), 0.0);
  results[name] = array;
  return array.mutable_data();
}

// Keeps alive the arrays of a harken.trf.Dynamics while the core looks at them.
class DynamicsArrays {
 public:
  explicit DynamicsArrays(const py::object& dynamics)
      : weights_(dynamics.attr("process_noise").attr("weights")),
        means_(dynamics.attr("process_noise").attr("means")),
        covariances_(dynamics.attr("process_noise").attr("covariances")),
        initial_mean_(dynamics.attr("initial_mean")),
        initial_covariance_(dynamics.attr("initial_covariance")),
        hold_(dynamics.attr("hold").cast<int>()) {}

  trf::MixtureModel view(int steps) const {
    const int components = static_cast<int>(weights_.size());
    const int states = static_cast<int>(initial_mean_.size());
    require(std::min({steps, states, components, hold_}) > 0, "sizes must be above 0");
    return {steps,
            states,
            components,
            std::min(hold_, steps),
            weights_.data(),
            shaped(means_, {components, states}, "means"),
            shaped(covariances_, {components, states, states}, "covariances"),
            initial_mean_.data(),
            shaped(initial_covariance_, {states, states}, "initial_covariance")};
  }

 private:
  Array weights_, means_, covariances_, initial_mean_, initial_covariance_;
  int hold_;
};

Entries two_filter(const py::object& dynamics, const Array& precisions, const Array& shifts,
                   const Array& constants, int forward, int backward, int smoothed) {
  const DynamicsArrays arrays(dynamics);
  const trf::MixtureModel model = arrays.view(static_cast<int>(constants.size()));
  const int n = model.steps;
  const int d = model.states;
  const Array transition(dynamics.attr("transition"));
  const bool time_varying = transition.ndim() == 3;
  const trf::LinearSteps steps{
      shaped(transition, time_varying ? Shape{n, d, d} : Shape{d, d}, "transition"), time_varying,
      shaped(precisions, {n, d, d}, "precisions"), shaped(shifts, {n, d}, "shifts"),
      constants.data()};
  require(std::min({forward, backward, smoothed}) > 0, "limits must be above 0");

  Entries results;
  const trf::Smoothed out{output(results, "mean", {n, d}),
                          output(results, "covariance", {n, d, d}),
                          output(results, "membership", {model.windows(), model.components}),
                          output(results, "moments", {model.components, 1 + 2 * d, 1 + 2 * d}),
                          output(results, "initial_mean", {d}),
                          output(results, "initial_covariance", {d, d})};
  double log_likelihood = 0;
  {
    const py::gil_scoped_release released;
    log_likelihood = trf::smooth_two_filter(model, steps, {forward, backward, smoothed}, out);
  }
  results["log_likelihood"] = log_likelihood;
  return results;
}

// An exception must not pass through the core, so it waits in `error` until the core has returned.
trf::ParticleFunction guarded(const py::function& function, const Shape& from, const Shape& to,
                              std::exception_ptr& error) {
  return [&function, from, to, &error](int step, const double* states, double* out) {
    const py::gil_scoped_acquire held;
    try {
      const Array result(function(Array(from, states), step));
      std::copy_n(shaped(result, to, "a function's result"), result.size(), out);
    } catch (...) {
      error = std::current_exception();
    }
    return !error;
  };
}

Entries particles(const py::object& dynamics, int steps, int count, std::uint64_t seed,
                  const StateFunction& transition, const StateFunction& log_likelihood_of) {
  const DynamicsArrays arrays(dynamics);
  const trf::MixtureModel model = arrays.view(steps);
  require(count > 0, "count must be above 0");
  const Shape cloud{count, model.states};
  std::exception_ptr error;
  const trf::ParticleOptions options{count, seed, guarded(transition, cloud, cloud, error),
                                     guarded(log_likelihood_of, cloud, {count}, error)};

  Entries results;
  const trf::ParticlePaths out{output(results, "starts", {model.windows(), count, model.states}),
                               output(results, "states", {steps, count, model.states}),
                               output(results, "weights", {model.windows(), count})};
  double log_likelihood = 0;
  {
    const py::gil_scoped_release released;
    log_likelihood = trf::smooth_particles(model, options, out);
  }
  if (error) std::rethrow_exception(error);
  results["log_likelihood"] = log_likelihood;
  return results;
}

trf::Windows windows_of(const Array& observations, const Array& design) {
  require(design.ndim() == 3, "design must have three axes");
  const auto size = [&](int axis) { return static_cast<int>(design.shape(axis)); };
  return {size(0), size(1), size(2), shaped(observations, {size(0), size(1)}, "observations"),
          design.data()};
}

Array ridge_rls(const Array& observations, const Array& design, double forgetting, double penalty) {
  const trf::Windows windows = windows_of(observations, design);
  Array coefficients({windows.steps, windows.features});
  double* out = coefficients.mutable_data();
  {
    const py::gil_scoped_release released;
    trf::ridge_rls(windows, forgetting, penalty, out);
  }
  return coefficients;
}

std::vector<double> ridge_rls_errors(const Array& observations, const Array& design,
                                     double forgetting, const std::vector<double>& penalties) {
  const trf::Windows windows = windows_of(observations, design);
  const py::gil_scoped_release released;
  return trf::ridge_rls_errors(windows, forgetting, penalties);
}

}  // namespace

void bind_trf(py::module_& module) {
  module.def("two_filter", two_filter, arg("dynamics"), arg("precisions"), arg("shifts"),
             arg("constants"), arg("forward"), arg("backward"), arg("smoothed"));
  module.def("particles", particles, arg("dynamics"), arg("steps"), arg("count"), arg("seed"),
             arg("transition"), arg("log_likelihood"));
  module.def("ridge_rls", ridge_rls, arg("observations"), arg("design"), arg("forgetting"),
             arg("penalty"));
  module.def("ridge_rls_errors", ridge_rls_errors, arg("observations"), arg("design"),
             arg("forgetting"), arg("penalties"));
}

}  // namespace harken::bindings
