#include "analysis/spectra/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace harken::spectra {
namespace {

using Eigen::Index;
using ConstArray = Eigen::Map<const Eigen::ArrayXd>;

// The Newton decrement g' inv(-H) g is the squared distance to the mode in standard deviations.
constexpr double converged_decrement = 1e-10;
// A step that shrinks the decrement this much earns its Hessian another use.
constexpr double reuse_ratio = 0.05;
// Below this decrement a step's gain drowns in the rounding of the density, and needs no check.
constexpr double safe_decrement = 1e-4;
constexpr int max_steps = 200;
constexpr int max_halvings = 50;

}  // namespace

Posterior::Posterior(const Grid& grid, double offset)
    : design_(grid),
      offset_(offset),
      spikes_(grid.bins),
      trials_(grid.bins),
      prior_precision_(grid.coefficients()),
      gradient_(grid.coefficients()),
      step_(Eigen::VectorXd::Zero(kernels::padded<double>(grid.coefficients()))),
      factor_(Eigen::MatrixXd::Identity(step_.size(), step_.size())),
      inverse_factor_(step_.size(), step_.size()) {}

void Posterior::condition(const double* spikes, const double* trials, const double* variances) {
  spikes_ = ConstArray(spikes, spikes_.size());
  trials_ = ConstArray(trials, trials_.size());
  prior_precision_ = ConstArray(variances, prior_precision_.size()).inverse();
}

void Posterior::evaluate(const Eigen::VectorXd& coefficients) {
  point_ = coefficients;
  design_.synthesize(point_, log_odds_);
  log_odds_ += offset_;

  // log(1 + exp(x)), in a form that cannot overflow.
  scratch_ = log_odds_.max(0.0) + (1 + (-log_odds_.abs()).exp()).log();
  probability_ = (log_odds_ - scratch_).exp();
  log_density_ = (spikes_ * log_odds_ - trials_ * scratch_).sum() -
                 point_.cwiseAbs2().dot(prior_precision_) / 2;

  scratch_ = spikes_ - trials_ * probability_;
  design_.analyze(scratch_, gradient_);
  gradient_ -= point_.cwiseProduct(prior_precision_);
}

void Posterior::precision(Eigen::MatrixXd& matrix) {
  scratch_ = trials_ * probability_ * (1 - probability_);
  design_.gram(scratch_, matrix);
  matrix.diagonal().head(prior_precision_.size()) += prior_precision_;
}

// A factorisation costs as much as several gradients, so it is kept for as long as it works.
bool Posterior::find_mode(double* coefficients, bool reuse) {
  Eigen::Map<Eigen::VectorXd> mode(coefficients, gradient_.size());
  evaluate(mode);
  bool fresh = !reuse;
  double previous = std::numeric_limits<double>::infinity();
  for (int count = 0; count < max_steps; ++count) {
    if (fresh && !factor()) return false;
    step_.head(mode.size()) = gradient_;
    cholesky_.solve(factor_.data(), static_cast<int>(step_.size()), step_.data());
    const double decrement = gradient_.dot(step_.head(mode.size()));
    if (decrement < converged_decrement) {
      mode = point_;
      return fresh || factor();
    }
    if (!step_uphill(decrement)) return false;
    fresh = decrement > reuse_ratio * previous;
    previous = decrement;
  }
  return false;
}

double Posterior::log_evidence() const {
  return log_density_ + prior_precision_.array().log().sum() / 2 -
         factor_.diagonal().array().log().sum();
}

// The covariance is U U', summed here one column of U at a time.
void Posterior::moments(double* variances, double* covariances) {
  cholesky_.invert(factor_.data(), static_cast<int>(factor_.rows()), inverse_factor_.data());
  const Index size = gradient_.size();
  std::fill_n(variances, size, 0.0);
  std::fill_n(covariances, size / 2, 0.0);
  for (Index j = 0; j < size; ++j) {
    const double* column = &inverse_factor_(0, j);
    Eigen::Map<Eigen::ArrayXd>(variances, j + 1) += ConstArray(column, j + 1).square();
    for (Index i = 0; i < j / 2; ++i) covariances[i] += column[2 * i + 1] * column[2 * i + 2];
  }
}

// The padding starts as the identity, which factoring leaves as it is.
bool Posterior::factor() {
  precision(factor_);
  return cholesky_.factor(factor_.data(), static_cast<int>(factor_.rows()));
}

// Full Newton steps overshoot where the rate is far from the data's: halve until one gains.
bool Posterior::step_uphill(double decrement) {
  const double before = log_density_;
  origin_ = point_;
  for (int count = 0; count < max_halvings; ++count) {
    point_ = origin_ + step_.head(origin_.size());
    evaluate(point_);
    if (log_density_ > before || decrement < safe_decrement) return true;
    step_ /= 2;
  }
  return false;
}

}  // namespace harken::spectra
