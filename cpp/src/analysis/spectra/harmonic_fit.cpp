#include "analysis/spectra/harmonic_fit.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "analysis/spectra/posterior.hpp"

namespace harken::spectra {
namespace {

using Eigen::Index;
using Stop = FitSummary::Stop;

// Variances stay above this share of the noise, from where they can still grow back.
constexpr double variance_floor = 1e-6;

// The positive root of 2 penalty v^2 + count v = energy. With a count of 1 it is (2.16), in a
// form that becomes (2.17) as the penalty vanishes.
double best_variance(double energy, double count, double penalty) {
  if (energy <= 0) return 0;
  return 2 * energy / (count + std::sqrt(count * count + 8 * penalty * energy));
}

// The M step. Returns the largest change, as `FitOptions::tolerance` measures it.
double update_variances(const Counts& counts, const FitOptions& options, const Fit& fit) {
  const Index size = counts.grid.coefficients();
  const Eigen::Map<const Eigen::ArrayXXd> means(fit.means, size, counts.realisations);
  const Eigen::Map<const Eigen::ArrayXXd> spreads(fit.posterior_variances, size,
                                                  counts.realisations);
  const Index tied = options.stationary ? 2 : 1;
  double largest_change = 0;
  for (Index i = 1; i < size; i += tied) {
    const double before = fit.variances[i];
    const double spread = spreads.middleRows(i, tied).sum() / static_cast<double>(tied);
    double energy = means.middleRows(i, tied).square().sum() / static_cast<double>(tied);
    double count = counts.realisations;
    // EM adds the posterior spread to the energy. MacKay moves it to the equation's other side,
    // which sends unsupported variances to zero geometrically instead of as 1 / iterations.
    if (options.accelerate) {
      count -= spread / before;
    } else {
      energy += spread;
    }
    const double penalty = options.penalties[(i - 1) / 2];
    const double after =
        std::max(best_variance(energy, count, penalty), variance_floor * options.noise);
    std::fill_n(fit.variances + i, tied, after);
    largest_change = std::max(largest_change, std::abs(after - before) / (after + options.noise));
  }
  return largest_change;
}

}  // namespace

FitSummary fit_harmonics(const Counts& counts, const FitOptions& options, const Fit& fit) {
  const Grid& grid = counts.grid;
  Posterior posterior(grid, counts.offset);
  bool converged = false;
  for (int iteration = 0;; ++iteration) {
    // Plain EM moves the variances little, so one realisation's Hessian hardly changes.
    const bool reuse = iteration > 0 && counts.realisations == 1 && !options.accelerate;
    double log_evidence = 0;
    for (Index r = 0; r < counts.realisations; ++r) {
      if (options.interrupted && options.interrupted()) return {Stop::interrupted, iteration, 0};
      posterior.condition(counts.spikes + r * grid.bins, counts.trials + r * grid.bins,
                          fit.variances);
      if (!posterior.find_mode(fit.means + r * grid.coefficients(), reuse)) {
        return {Stop::numerical_failure, iteration, 0};
      }
      posterior.moments(fit.posterior_variances + r * grid.coefficients(),
                        fit.posterior_covariances + r * grid.harmonics);
      log_evidence += posterior.log_evidence();
    }
    if (converged) return {Stop::converged, iteration, log_evidence};
    if (iteration >= options.max_iterations) {
      return {Stop::iteration_limit, iteration, log_evidence};
    }
    converged = update_variances(counts, options, fit) <= options.tolerance;
  }
}

double log_posterior(const Counts& counts, const double* variances, const double* coefficients,
                     double* gradient, double* hessian) {
  const Index size = counts.grid.coefficients();
  Posterior posterior(counts.grid, counts.offset);
  posterior.condition(counts.spikes, counts.trials, variances);
  posterior.evaluate(Eigen::Map<const Eigen::VectorXd>(coefficients, size));
  std::copy_n(posterior.gradient().data(), size, gradient);
  Eigen::MatrixXd precision(size, size);
  posterior.precision(precision);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) {
      hessian[i * size + j] = hessian[j * size + i] = -precision(i, j);
    }
  }
  return posterior.log_density();
}

}  // namespace harken::spectra
