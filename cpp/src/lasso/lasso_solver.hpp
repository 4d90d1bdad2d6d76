// The lasso on a Gram matrix: minimises  c' A c - 2 b' c + penalty |c|_1,  which for A = X'X and
// b = X'y is  |y - X c|^2 + penalty |c|_1  less a constant.
//
// Few coefficients are ever non-zero, so the iterations run on a working set: the starting point's
// support and the features that most want to join it. Each round solves for a correction on that
// set in float, then checks every feature in `Real`. The result is as accurate as `Real` allows,
// at the speed of float. All memory is allocated by the constructor.
//
//   LassoSolver<double> solver(features);
//   LassoSummary summary = solver.solve({penalty}, gram, cross, coefficients);
#pragma once

#include <algorithm>
#include <vector>

#include "lasso/forward_backward.hpp"
#include "lasso/gram_matrix.hpp"
#include "signal/aligned_array.hpp"

namespace harken {

// The Gram matrix of this many takes 512 MiB in double.
inline constexpr int max_lasso_features = 8192;

struct LassoOptions {
  double penalty = 0.4;
  double tolerance = 0.01;  // done when violation <= tolerance * penalty
  int max_iterations = 10000;
};

struct LassoSummary {
  // From best to worst.
  enum class Stop {
    converged,
    precision,   // what is left of the violation is rounding error
    iterations,  // max_iterations ran out
    diverged,    // A is not positive semi-definite; the coefficients were set to zero
  };

  int iterations = 0;
  double violation = 0;  // of the worst optimality (KKT) condition, in the penalty's unit
  Stop stop = Stop::converged;

  // Keeps the worse of two summaries in each respect.
  void include(const LassoSummary& other) noexcept {
    iterations = std::max(iterations, other.iterations);
    violation = std::max(violation, other.violation);
    stop = std::max(stop, other.stop);
  }
};

template <class Real>
class LassoSolver {
 public:
  explicit LassoSolver(int features);

  // `coefficients` holds the starting point on entry.
  LassoSummary solve(const LassoOptions& options, GramMatrix<Real>& gram, const Real* cross,
                     Real* coefficients) noexcept;

 private:
  // Half the objective, which spares the factors of two.
  struct Problem {
    GramMatrix<Real>& gram;
    const Real* cross;
    Real* coefficients;
    Real threshold;
  };

  void start(const Problem& problem) noexcept;
  Real update_gradient(const Problem& problem) noexcept;
  Real worst_violation(const Problem& problem) const noexcept;
  Real admit_violators(const Problem& problem, int wanted) noexcept;
  void admit(const Problem& problem, int feature) noexcept;
  void gather_newcomers(const Problem& problem) noexcept;
  int improve(const Problem& problem, Real violation, double reduction,
              int max_iterations) noexcept;

  int features_;
  ForwardBackward inner_;
  AlignedArray<Real> gradient_;

  int gathered_ = 0;           // members of the working set that the inner solver has
  std::vector<int> eligible_;  // per feature: has data, and is not yet a member

  std::vector<int> indices_;  // scratch
  std::vector<Real> values_;
};

}  // namespace harken
