// The sparse spectrum of the process that drives spike trains, by expectation-maximisation.
// Miran, dissertation (2019), chapter 2, algorithm 2.
//
// The log-odds of a spike are a sum of harmonics, whose coefficients are Gaussian with unknown
// variances. The variances are the spectrum. Each realisation draws its own coefficients; the
// thesis has one realisation, which all trains share.
//
// Working memory is a few periods and two square matrices of coefficients, whatever the number
// of realisations.
#pragma once

#include <functional>

#include "analysis/spectra/grid.hpp"

namespace harken::spectra {

struct Counts {
  Grid grid;
  int realisations;
  const double* spikes;  // (realisations, bins)
  const double* trials;  // (realisations, bins): trains that could have spiked; 0 for no data
  double offset;         // log-odds of a spike when every coefficient is zero
};

struct FitOptions {
  // (harmonics): the rate of the exponential prior on each one's variances; 0 for (2.17).
  const double* penalties = nullptr;
  int max_iterations = 0;  // 0 leaves the variances alone, and only scores them
  // Converged when |change| <= tolerance * (variance + noise) for every variance.
  double tolerance = 0;
  double noise = 1;         // the variance of a coefficient that the data can just detect
  bool accelerate = false;  // MacKay's form of the M step, which has the same fixed points
  bool stationary = false;  // one variance for a harmonic's cosine and sine
  std::function<bool()> interrupted;  // asked before each realisation's E step, if set
};

// The caller's arrays. `variances` and `means` also hold the starting point.
struct Fit {
  double* variances;              // (coefficients); the first, of the mean, stays as given
  double* means;                  // (realisations, coefficients)
  double* posterior_variances;    // (realisations, coefficients)
  double* posterior_covariances;  // (realisations, harmonics), of cosine with sine
};

struct FitSummary {
  enum class Stop { converged, iteration_limit, interrupted, numerical_failure };
  Stop stop;
  int iterations;
  double log_evidence;  // log P(spikes | variances)
};

// On return the posterior moments belong to the final variances.
FitSummary fit_harmonics(const Counts& counts, const FitOptions& options, const Fit& fit);

// The objective of (2.12) for the first realisation, with its gradient and full Hessian.
double log_posterior(const Counts& counts, const double* variances, const double* coefficients,
                     double* gradient, double* hessian);

}  // namespace harken::spectra
