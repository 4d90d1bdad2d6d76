// The E step: the Gaussian (Laplace) approximation to the posterior of the harmonic coefficients,
// given one realisation of the hidden process. Miran's thesis, (2.12)-(2.14) and algorithm 1.
#pragma once

#include <Eigen/Core>

#include "analysis/spectra/harmonic_design.hpp"
#include "kernels/cholesky.hpp"

namespace harken::spectra {

class Posterior {
 public:
  // `offset` is added to the log-odds of every bin, so that the mean's prior can centre on zero.
  Posterior(const Grid& grid, double offset);

  // `spikes` out of `trials` in each bin, and the prior variance of each coefficient.
  void condition(const double* spikes, const double* trials, const double* variances);

  // Moves to `coefficients`, and updates `log_density` and `gradient`.
  void evaluate(const Eigen::VectorXd& coefficients);
  // The objective of (2.12).
  double log_density() const { return log_density_; }
  const Eigen::VectorXd& gradient() const { return gradient_; }
  // The lower triangle of minus the Hessian (2.13) at the current point, in the top left.
  void precision(Eigen::MatrixXd& matrix);

  // Newton's method from `coefficients`, which it overwrites. False if it broke down.
  // With `reuse`, the first steps take the last mode's Hessian, which must be close to this one's.
  bool find_mode(double* coefficients, bool reuse);
  // After `find_mode`: log P(spikes | variances) of (2.18), with the integral done by Laplace.
  double log_evidence() const;
  // After `find_mode`: each coefficient's variance, and each cosine's covariance with its sine.
  void moments(double* variances, double* covariances);

 private:
  bool factor();
  bool step_uphill(double decrement);

  HarmonicDesign design_;
  kernels::Cholesky cholesky_ = kernels::select<kernels::Cholesky>();
  double offset_;
  double log_density_ = 0;
  Eigen::ArrayXd spikes_, trials_, log_odds_, probability_, scratch_;  // per bin
  Eigen::VectorXd prior_precision_, point_, origin_, gradient_;
  Eigen::VectorXd step_;  // this and the matrices are padded for the kernel
  Eigen::MatrixXd factor_, inverse_factor_;
};

}  // namespace harken::spectra
