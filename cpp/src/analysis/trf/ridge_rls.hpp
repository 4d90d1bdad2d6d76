// Recursive least squares with a ridge penalty: (4.35) of Miran's dissertation.
#pragma once

namespace harken::trf {

// Each step's normal equations, row-major.
struct NormalEquations {
  int steps = 0;
  int features = 0;
  const double* grams = nullptr;    // (steps, features, features): X' X
  const double* crosses = nullptr;  // (steps, features): X' y
};

// Row n of `coefficients` (steps, features) minimises
// sum over i <= n of forgetting^(n - i) |y_i - X_i c|^2 + penalty |c|^2, for a penalty above zero.
//
// The penalty is not forgotten with the data, so the usual low-rank update of the inverse does not
// apply, and each step is solved afresh.
void ridge_rls(const NormalEquations& equations, double forgetting, double penalty,
               double* coefficients);

}  // namespace harken::trf
