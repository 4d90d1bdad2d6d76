#include "kernels/gram.hpp"

#include <algorithm>
#include <numeric>

#include "check.hpp"

namespace {

using namespace harken;

template <class Real>
void check_against_plain_loops(kernels::InstructionSet set, int shift, int rows, double tolerance) {
  using Gram = kernels::Gram<Real>;
  const auto kernel = kernels::select<Gram>(set);
  const int n = 1 + 5 * shift, height = kernels::padded<Real>(n);
  test::Random random;
  const auto signal = random.normals<Real>((rows + 5) * shift);
  auto old = random.normals<Real>(height * height);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < j; ++i) old[j * height + i] = old[i * height + j];
  }
  std::vector<Real> x(rows * height), scratch(Gram::scratch_columns * height);
  for (int r = 0; r < rows; ++r) {
    x[r * height] = 1;
    std::copy_n(&signal[r * shift], n - 1, &x[r * height + 1]);
  }
  std::vector<int> columns(n);
  std::iota(columns.begin(), columns.end(), 0);
  const auto update = [&](std::vector<Real>& matrix) {
    return typename Gram::Update{matrix.data(), height, 0.5, x.data(), x.data(), height, rows};
  };

  auto whole = old, halves = old, lagged = old;
  kernel.accumulate(update(whole), columns.data(), n, Gram::Part::both);
  kernel.accumulate(update(halves), columns.data(), n, Gram::Part::lower);
  std::vector<Real> left(2 * height), right(2 * height);
  for (int i = 1 + shift; i < n; ++i) {
    left[i] = right[i] = x[(rows - 1) * height + i];
    left[height + i] = x[i - shift];
    right[height + i] = -x[i - shift];
  }
  kernel.accumulate_lagged(update(lagged), {left.data(), right.data(), 2}, n, shift,
                           scratch.data());
  for (auto* matrix : {&halves, &lagged}) kernel.transpose(matrix->data(), height, matrix->data());
  std::vector<Real> transposed(old.size()), plain = random.normals<Real>(height * height);
  kernel.transpose(plain.data(), height, transposed.data());
  std::vector<Real> combined(height);
  for (int& column : columns) column *= height;
  kernel.combine(old.data(), columns.data(), x.data(), n, height, combined.data());

  for (int i = 0; i < n; ++i) {
    double product = 0;
    for (int j = 0; j < n; ++j) {
      const int at = j * height + i;
      double sum = 0.5 * old[at];
      for (int r = 0; r < rows; ++r) sum += x[r * height + i] * x[r * height + j];
      for (auto* matrix : {&whole, &halves, &lagged}) CHECK_CLOSE((*matrix)[at], sum, tolerance);
      CHECK(transposed[at] == plain[i * height + j]);
      product += old[at] * x[j];
    }
    CHECK_CLOSE(combined[i], product, tolerance);
  }
}

}  // namespace

TEST(kernels_gram_updates_match_plain_loops) {
  for (const auto set : test::instruction_sets()) {
    for (const int shift : {1, 3, 16, 41}) {
      for (const int rows : {1, 7}) {
        check_against_plain_loops<float>(set, shift, rows, 1e-4);
        check_against_plain_loops<double>(set, shift, rows, 1e-12);
      }
    }
  }
}
