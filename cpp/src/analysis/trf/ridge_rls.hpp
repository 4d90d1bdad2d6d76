// Recursive least squares with a ridge penalty: (4.35) of Miran's dissertation.
//
// After step n, the coefficients c minimise
//
//   sum over i <= n of  forgetting^(n - i) |y_i - X_i c|^2  +  penalty |c|^2,
//
// for a penalty above zero. The penalty is not forgotten with the data, so the usual low-rank
// update of the inverse does not apply, and each step is solved afresh.
#pragma once

#include <vector>

namespace harken::trf {

// All arrays are row-major.
struct Windows {
  int steps = 0;
  int rows = 0;
  int features = 0;
  const double* observations = nullptr;  // (steps, rows): y, NaN where there is none
  const double* design = nullptr;        // (steps, rows, features): X
};

// Writes `coefficients` (steps, features). They are NaN where rounding swamps the penalty.
void ridge_rls(const Windows& windows, double forgetting, double penalty, double* coefficients);

// For each penalty, the squared error with which the even steps predict the odd ones and the
// reverse, less that of predicting nothing.
std::vector<double> ridge_rls_errors(const Windows& windows, double forgetting,
                                     const std::vector<double>& penalties);

}  // namespace harken::trf
