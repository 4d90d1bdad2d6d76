#include "lasso/lasso_solver.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

namespace harken {
namespace {

// A round admits at least this many features, and more the more the support has already grown.
constexpr int least_admitted = 4;

// Until the working set is right, a close solution on it is wasted. So a round stops at a share of
// the worst violation left outside, and the first one at a share of its own.
constexpr double looseness = 0.1;
constexpr double first_looseness = 0.05;

// Beyond these a round in float gains little, and a fresh gradient in `Real` does better.
constexpr double deepest_reduction = 1e-4;
constexpr int longest_round = 2000;

template <class Real>
float to_float(Real value) noexcept {
  constexpr Real largest = 1e15;  // its square still fits
  return static_cast<float>(std::clamp(value, -largest, largest));
}

// Lists where the magnitude is not within `bound`, without a branch: none could be predicted.
template <class Real>
int list_above(const Real* values, Real bound, int size, int* indices) noexcept {
  int count = 0;
  for (int i = 0; i < size; ++i) {
    indices[count] = i;
    count += !(std::abs(values[i]) <= bound);
  }
  return count;
}

}  // namespace

template <class Real>
LassoSolver<Real>::LassoSolver(int features)
    : features_(features),
      inner_(features),
      gradient_(kernels::padded<Real>(features)),
      eligible_(features),
      indices_(features),
      values_(features) {}

template <class Real>
LassoSummary LassoSolver<Real>::solve(const LassoOptions& options, GramMatrix<Real>& gram,
                                      const Real* cross, Real* coefficients) noexcept {
  using Stop = LassoSummary::Stop;
  const Problem problem{gram, cross, coefficients, static_cast<Real>(options.penalty / 2)};
  const auto goal = static_cast<Real>(options.tolerance * options.penalty / 2);
  start(problem);
  const int support = gram.members();
  for (int iterations = 0;;) {
    const Real rounding = update_gradient(problem);
    if (!std::isfinite(rounding)) {
      std::fill_n(coefficients, features_, Real{0});
      return {iterations, std::numeric_limits<double>::infinity(), Stop::diverged};
    }
    const Real violation = worst_violation(problem);
    if (violation <= goal) return {iterations, 2.0 * violation, Stop::converged};
    if (violation <= rounding) return {iterations, 2.0 * violation, Stop::precision};
    const int left = options.max_iterations - iterations;
    if (left <= 0) return {iterations, 2.0 * violation, Stop::iterations};

    const Real outside =
        admit_violators(problem, least_admitted + (gram.members() - support) / 2 + support / 32);
    gather_newcomers(problem);
    const double loose =
        std::max(looseness * outside, iterations == 0 ? first_looseness * violation : 0);
    const double reduction = std::max(std::max(0.9 * goal, loose) / violation, deepest_reduction);
    iterations += improve(problem, violation, reduction, std::min(left, longest_round));
  }
}

// The working set starts as the support. A feature without data can explain nothing.
template <class Real>
void LassoSolver<Real>::start(const Problem& problem) noexcept {
  problem.gram.dismiss_all();
  gathered_ = 0;
  for (int i = 0, end = features_; i < end; ++i) eligible_[i] = problem.gram.diagonal(i) > 0;
  const int count = list_above(problem.coefficients, Real{0}, features_, indices_.data());
  for (int k = 0; k < count; ++k) {
    const int i = indices_[k];
    if (eligible_[i]) {
      admit(problem, i);
    } else {
      problem.coefficients[i] = 0;
    }
  }
}

// Sets the gradient to A c - b, and returns the size of its rounding error.
template <class Real>
Real LassoSolver<Real>::update_gradient(const Problem& problem) noexcept {
  Real magnitude = 0;
  Real least_inverse_norm = std::numeric_limits<Real>::max();
  for (int k = 0; k < problem.gram.members(); ++k) {
    values_[k] = problem.coefficients[problem.gram.member(k)];
    magnitude += std::abs(values_[k]) / problem.gram.inverse_norm(k);
    if (values_[k] != 0)
      least_inverse_norm = std::min(least_inverse_norm, problem.gram.inverse_norm(k));
  }
  const Real rounding = 4 * std::numeric_limits<Real>::epsilon() * (magnitude / least_inverse_norm);
  problem.gram.multiply(values_.data(), gradient_.data());
  for (int i = 0; i < features_; ++i) gradient_[i] -= problem.cross[i];
  return rounding;
}

template <class Real>
Real LassoSolver<Real>::worst_violation(const Problem& problem) const noexcept {
  const Real steepest =
      Eigen::Map<const Eigen::ArrayX<Real>>(gradient_.data(), features_).abs().maxCoeff();
  Real worst = std::max(steepest - problem.threshold, Real{0});
  for (int k = 0; k < problem.gram.members(); ++k) {
    const Real value = problem.coefficients[problem.gram.member(k)];
    const Real slope = gradient_[problem.gram.member(k)] + std::copysign(problem.threshold, value);
    worst = std::max(worst, static_cast<Real>(value != 0) * std::abs(slope));
  }
  return worst;
}

// Returns the worst violation among the features left outside.
template <class Real>
Real LassoSolver<Real>::admit_violators(const Problem& problem, int wanted) noexcept {
  const Real threshold = problem.threshold;
  int count = 0;
  for (int i = 0, features = features_; i < features; ++i) {
    indices_[count] = i;
    count += eligible_[i] & static_cast<int>(std::abs(gradient_[i]) > threshold);
  }
  // Filling the last vector costs the iterations nothing.
  const int size = problem.gram.members();
  const int room = kernels::padded<float>(size + wanted) - size;
  Real outside = 0;
  if (count > room) {
    const auto steeper = [&](int a, int b) {
      return std::abs(gradient_[a]) > std::abs(gradient_[b]);
    };
    std::nth_element(indices_.begin(), indices_.begin() + room, indices_.begin() + count, steeper);
    outside = std::abs(gradient_[indices_[room]]) - threshold;
  }
  for (int k = 0; k < std::min(count, room); ++k) admit(problem, indices_[k]);
  return outside;
}

template <class Real>
void LassoSolver<Real>::admit(const Problem& problem, int feature) noexcept {
  problem.gram.admit(feature);
  eligible_[feature] = false;
}

// Scaling each feature to unit norm lets one step suit them all.
template <class Real>
void LassoSolver<Real>::gather_newcomers(const Problem& problem) noexcept {
  problem.gram.gather(gathered_, inner_.column(0));
  inner_.mirror(gathered_, problem.gram.members());
  gathered_ = problem.gram.members();
}

// The correction is measured against the present violation, so that float's range and precision
// suffice whatever the unit of the data and however near the optimum.
template <class Real>
int LassoSolver<Real>::improve(const Problem& problem, Real violation, double reduction,
                               int max_iterations) noexcept {
  const int size = problem.gram.members();
  if (size == 0) return max_iterations;  // b has weight where A has none: there is no minimum
  Real reference = problem.gram.inverse_norm(0);
  for (int k = 1; k < size; ++k) reference = std::min(reference, problem.gram.inverse_norm(k));
  const Real unit = violation * reference;
  for (int k = 0; k < size; ++k) {
    const int i = problem.gram.member(k);
    const Real scale = problem.gram.inverse_norm(k) / unit;
    inner_.set(k, to_float(-problem.coefficients[i] / (problem.gram.inverse_norm(k) * unit)),
               to_float((gradient_[i] + problem.threshold) * scale),
               to_float((gradient_[i] - problem.threshold) * scale),
               to_float(reference / problem.gram.inverse_norm(k)));
  }
  const int iterations = inner_.solve(size, static_cast<float>(reduction), max_iterations);
  for (int k = 0; k < size; ++k) {
    Real& value = problem.coefficients[problem.gram.member(k)];
    value = inner_.is_zero(k) ? 0 : value + inner_.change(k) * problem.gram.inverse_norm(k) * unit;
  }
  return iterations;
}

template class LassoSolver<float>;
template class LassoSolver<double>;

}  // namespace harken
