#include "lasso/recursive_lasso.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "check.hpp"

namespace harken {
namespace {

enum class Lags { running_on, with_jumps, sometimes_broken };

// Lagged rows of a noisy signal, with the optimality conditions checked by plain loops.
template <class Real>
void check_optimality(int channels, int lags, int most_rows, Lags kind) {
  const int n = 1 + channels * lags;
  const double penalty = 4, tolerance = 0.005;
  RecursiveLasso<Real> lasso(n, 1, 0.9, {penalty, tolerance});
  test::Random random;
  std::vector<double> gram(n * n), cross(n);
  std::vector<Real> x(most_rows * n, 1), y(most_rows);
  const auto signal = random.normals<Real>((14 * (most_rows + 1) + lags) * channels);
  for (int window = 0, time = 0; window < 14; ++window) {
    const int rows = window == 9 ? 0 : window == 5 ? most_rows / 2 : most_rows;
    const bool broken = kind == Lags::sometimes_broken && window % 5 == 2;
    time += kind == Lags::with_jumps && window % 3 != 0;
    for (double& sum : gram) sum *= 0.9;
    for (double& sum : cross) sum *= 0.9;
    for (int r = 0; r < rows; ++r) {
      Real* row = &x[r * n];
      std::copy_n(&signal[time++ * channels], n - 1, row + 1);
      if (broken && r == rows - 1) row[n / 2] += 1;  // so the rows are not quite lags after all
      y[r] = row[1] - row[n - 1] + static_cast<Real>(random.normal());
      for (int i = 0; i < n; ++i) {
        cross[i] += row[i] * y[r];
        for (int j = 0; j < n; ++j) gram[i * n + j] += row[i] * row[j];
      }
    }
    const auto before = test::allocations();
    const auto summary = lasso.update(x.data(), y.data(), rows);
    CHECK(test::allocations() == before);
    CHECK(summary.stop == LassoSummary::Stop::converged);

    const Real* c = lasso.coefficients(0);
    for (int i = 0; i < n; ++i) {
      double slope = -2 * cross[i];
      for (int j = 0; j < n; ++j) slope += 2 * gram[i * n + j] * c[j];
      const double off =
          c[i] != 0 ? std::abs(slope + std::copysign(penalty, c[i])) : std::abs(slope) - penalty;
      CHECK(off <= 1.1 * tolerance * penalty);
    }
  }
}

TEST(recursive_lasso_is_optimal_at_every_size_without_allocating) {
  for (const int channels : {1, 3, 17, 44}) {
    for (const int rows : {1, 12, 70}) {
      if (channels * rows > 1500) continue;  // the plain loops would be slow
      for (const Lags kind : {Lags::running_on, Lags::with_jumps, Lags::sometimes_broken}) {
        check_optimality<float>(channels, 6, rows, kind);
        check_optimality<double>(channels, 6, rows, kind);
      }
    }
  }
}

}  // namespace
}  // namespace harken
