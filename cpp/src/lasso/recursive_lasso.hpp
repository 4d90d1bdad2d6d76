// The lasso with forgetting, one window of rows at a time (Miran et al. 2018, Eq. 1 and Algorithm
// 1 of the supplement). After window k, each target's coefficients c minimise
//
//   sum over j <= k of  forgetting^(k - j) |y_j - X_j c|^2  +  penalty |c|_1.
//
// The past is kept as A = sum X'X and b = sum X'y (the paper's b is -2 times this), and each solve
// starts from the last. The targets share A. All memory is allocated by the constructor.
//
//   RecursiveLasso<float> lasso(features, targets, 0.975, {penalty});
//   LassoSummary summary = lasso.update(x, y, rows);
//   const float* c = lasso.coefficients(0);
#pragma once

#include <vector>

#include "kernels/gram.hpp"
#include "lasso/gram_matrix.hpp"
#include "lasso/lasso_solver.hpp"
#include "signal/aligned_array.hpp"

namespace harken {

template <class Real>
class RecursiveLasso {
 public:
  RecursiveLasso(int features, int targets, double forgetting, const LassoOptions& options);

  // `x` is (rows, features) and `y` (rows, targets), row-major and finite. The summary is that of
  // the worst target in each respect.
  LassoSummary update(const Real* x, const Real* y, int rows) noexcept;

  const Real* coefficients(int target) const noexcept {
    return coefficients_.data() + target * height_;
  }
  int features() const noexcept { return features_; }
  int targets() const noexcept { return targets_; }

  // For the updates from now on.
  void set_penalty(int target, double penalty) noexcept { options_[target].penalty = penalty; }
  void reset() noexcept;

 private:
  void accumulate(const Real* x, const Real* y, int rows, Real forgetting) noexcept;
  void drop_faded_features() noexcept;

  kernels::Gram<Real> products_ = kernels::select<kernels::Gram<Real>>();
  int features_;
  int targets_;
  Real forgetting_;
  std::vector<LassoOptions> options_;  // of each target
  LassoSolver<Real> solver_;
  GramMatrix<Real> gram_;
  int height_;
  AlignedArray<Real> cross_, coefficients_;
  std::vector<int> every_target_;
};

}  // namespace harken
