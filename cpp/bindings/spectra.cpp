#include <algorithm>

#include "analysis/spectra/harmonic_fit.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

using Stop = spectra::FitSummary::Stop;

constexpr py::ssize_t max_period = 1U << 29U;
constexpr py::ssize_t max_coefficients = 1U << 13U;

spectra::Counts to_counts(const Array& spikes, const Array& trials, int period, double offset,
                          const Array& variances) {
  require(spikes.ndim() == 2 && spikes.shape(0) <= max_period && spikes.shape(1) <= period &&
              period <= max_period,
          "spikes must have shape (realisations, bins), with at most one period of bins");
  const int bins = static_cast<int>(spikes.shape(1));
  const int realisations = rows_of(trials, bins, "trials");
  require(realisations > 0 && realisations == spikes.shape(0),
          "trials must have the shape of spikes, with at least one row");
  require(variances.size() % 2 == 1 && variances.size() <= max_coefficients,
          "variances must hold one for the mean and two for each harmonic");
  const spectra::Grid grid{bins, period, static_cast<int>(variances.size() / 2)};
  require(grid.valid(), "there must be a bin and a harmonic, and no harmonic as high as Nyquist");
  return {grid, realisations, spikes.data(), trials.data(), offset};
}

auto fit_harmonics(const Array& spikes, const Array& trials, int period, double offset,
                   const Array& start, const Array& penalties, int max_iterations, double tolerance,
                   double noise, bool accelerate, bool stationary) {
  const spectra::Counts counts = to_counts(spikes, trials, period, offset, start);
  require(penalties.size() == counts.grid.harmonics, "there must be a penalty for each harmonic");
  const auto interrupted = [] {
    const py::gil_scoped_acquire acquire;
    return PyErr_CheckSignals() != 0;
  };
  const int size = counts.grid.coefficients();
  Array variances(size, start.data());
  Array means({counts.realisations, size}), spreads({counts.realisations, size});
  Array covariances({counts.realisations, counts.grid.harmonics});
  std::fill_n(means.mutable_data(), means.size(), 0.0);
  const spectra::Fit fit{variances.mutable_data(), means.mutable_data(), spreads.mutable_data(),
                         covariances.mutable_data()};
  const spectra::FitSummary summary = [&] {
    const py::gil_scoped_release release;
    return spectra::fit_harmonics(
        counts,
        {penalties.data(), max_iterations, tolerance, noise, accelerate, stationary, interrupted},
        fit);
  }();
  if (summary.stop == Stop::interrupted) throw py::error_already_set();
  require(summary.stop != Stop::numerical_failure,
          "the spikes do not determine a spectrum; raise the penalty or the spacing");
  return std::tuple(variances, means, spreads, covariances, summary.log_evidence,
                    summary.iterations, summary.stop == Stop::converged);
}

auto harmonic_log_posterior(const Array& spikes, const Array& trials, int period, double offset,
                            const Array& variances, const Array& coefficients) {
  const spectra::Counts counts = to_counts(spikes, trials, period, offset, variances);
  const int size = counts.grid.coefficients();
  require(coefficients.size() == size, "there must be a coefficient for each variance");
  Array gradient(size), hessian({size, size});
  const double value = spectra::log_posterior(counts, variances.data(), coefficients.data(),
                                              gradient.mutable_data(), hessian.mutable_data());
  return std::tuple(value, gradient, hessian);
}

}  // namespace

void bind_spectra(py::module_& module) {
  module.def("fit_harmonics", fit_harmonics, arg("spikes"), arg("trials"), arg("period"),
             arg("offset"), arg("start"), arg("penalties"), arg("max_iterations"), arg("tolerance"),
             arg("noise"), arg("accelerate"), arg("stationary"));
  module.def("harmonic_log_posterior", harmonic_log_posterior, arg("spikes"), arg("trials"),
             arg("period"), arg("offset"), arg("variances"), arg("coefficients"));
}

}  // namespace harken::bindings
