#include "analysis/trf/ridge_rls.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/trf/mixture_model.hpp"
#include "analysis/trf/square_matrix.hpp"
#include "kernels/cholesky.hpp"
#include "kernels/gram.hpp"

namespace harken::trf {
namespace {

// X'X and X'y.
struct NormalEquations {
  explicit NormalEquations(int features)
      : gram(kernels::padded<double>(features)), cross(Vector::Zero(gram.size())) {
    gram.values().setZero();
  }

  void add(double forgetting, const NormalEquations& newer) {
    gram.values() = forgetting * gram.values() + newer.gram.values();
    cross = forgetting * cross + newer.cross;
  }

  Vector solve(double penalty) const {
    static const auto cholesky = kernels::select<kernels::Cholesky>();
    SquareMatrix factor = gram;
    factor.values().diagonal().array() += penalty;
    if (!cholesky.factor(factor.data(), factor.size()))
      return Vector::Constant(gram.size(), failure);
    Vector coefficients = cross;
    cholesky.solve(factor.data(), factor.size(), coefficients.data());
    return coefficients;
  }

  SquareMatrix gram;
  Vector cross;
};

NormalEquations equations_of(const Windows& windows, int step) {
  using Gram = kernels::Gram<double>;
  static const auto kernel = kernels::select<Gram>();
  NormalEquations sums(windows.features);
  const int size = sums.gram.size();
  const double* y = item(windows.observations, step, windows.rows);
  const double* x = item(windows.design, step, windows.rows * windows.features);
  Matrix kept = Matrix::Zero(size, windows.rows);
  for (int row = 0; row < windows.rows; ++row) {
    if (std::isnan(y[row])) continue;
    std::copy_n(item(x, row, windows.features), windows.features, kept.col(row).data());
    sums.cross += y[row] * kept.col(row);
  }
  std::vector<int> columns(windows.features);
  std::iota(columns.begin(), columns.end(), 0);
  kernel.accumulate({sums.gram.data(), size, 0, kept.data(), kept.data(), size, windows.rows},
                    columns.data(), windows.features, Gram::Part::both);
  return sums;
}

}  // namespace

void ridge_rls(const Windows& windows, double forgetting, double penalty, double* coefficients) {
  NormalEquations past(windows.features);
  for (int step = 0; step < windows.steps; ++step) {
    past.add(forgetting, equations_of(windows, step));
    const Vector solved = past.solve(penalty);
    std::copy_n(solved.data(), windows.features, item(coefficients, step, windows.features));
  }
}

std::vector<double> ridge_rls_errors(const Windows& windows, double forgetting,
                                     const std::vector<double>& penalties) {
  std::vector<double> errors(penalties.size());
  std::vector<NormalEquations> folds(2, NormalEquations(windows.features));
  for (int step = 0; step < windows.steps; ++step) {
    const NormalEquations test = equations_of(windows, step);
    NormalEquations& training = folds[1 - step % 2];
    training.gram.values() *= forgetting;
    training.cross *= forgetting;
    for (std::size_t k = 0; k < penalties.size(); ++k) {
      const Vector c = training.solve(penalties[k]);
      errors[k] += c.dot(times(test.gram, c) - 2 * test.cross);
    }
    folds[step % 2].add(forgetting, test);
  }
  return errors;
}

}  // namespace harken::trf
