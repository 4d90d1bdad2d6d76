// A = sum of X'X with forgetting, for a solver that reads only a few of its columns.
//
// A pass over the matrix costs more than all that the solver reads of it. So the rows of a few
// windows wait, and are folded in together. Until then they are a low-rank term:
//
//   A = decay * folded + sum over the pending rows x of weight * x x'.
#pragma once

#include <vector>

#include "kernels/dense.hpp"
#include "kernels/gram.hpp"
#include "signal/aligned_array.hpp"

namespace harken {

template <class Real>
class GramMatrix {
 public:
  // Rows that can wait: enough to repay a pass over A, few enough to stay in cache.
  static constexpr int most_rows = 64;

  explicit GramMatrix(int size);

  // The size with its padding.
  int height() const noexcept { return height_; }

  // Copies a symmetric (size, size) matrix.
  void assign(const Real* matrix) noexcept;

  // A = forgetting * A + x'x, for at most `most_rows` rows. Rows that hold lags of one signal are
  // noticed, and cost less. Returns them padded to the height, until the next update.
  const Real* update(Real forgetting, const Real* x, int rows) noexcept;

  Real diagonal(int i) const noexcept { return diagonal_[i]; }

  // A is read for a working set of features, its members, which an update empties.
  int members() const noexcept { return members_; }
  int member(int index) const noexcept { return features_[index]; }
  Real inverse_norm(int index) const noexcept { return inverse_norms_[index]; }
  void admit(int feature) noexcept;  // whose diagonal is above zero
  void dismiss_all() noexcept { members_ = 0; }

  // out = A c, where c has these values for the members and is zero elsewhere.
  void multiply(const Real* values, Real* out) noexcept;

  // Writes the members' part of A, with ones on its diagonal, in the layout of kernels::Symmetric:
  // the columns from `first` on, down to the diagonal.
  void gather(int first, float* out) noexcept;

  // Zeroes a feature's row and column.
  void erase(int feature) noexcept;
  void reset() noexcept;

 private:
  static constexpr int most_windows = 4;

  Real* pending(int row) noexcept { return &values_[(height_ + row) * height_]; }
  bool follows(int row, int shift) noexcept;
  int find_shift(int first, int end) noexcept;
  void fold() noexcept;
  typename kernels::Gram<Real>::Edges find_edges() noexcept;

  kernels::Gram<Real> products_ = kernels::select<kernels::Gram<Real>>();
  kernels::Gram<float> float_products_ = kernels::select<kernels::Gram<float>>();
  kernels::Dense<Real> dense_ = kernels::select<kernels::Dense<Real>>();
  int size_;
  int height_;
  AlignedArray<Real> values_;  // the folded matrix by column, and then the pending rows
  std::vector<Real> diagonal_;
  Real decay_ = 1;

  int rows_ = 0;  // that are pending
  int windows_ = 0;
  int shift_ = 0;  // that all of those windows have, or 0
  Real weights_[most_rows] = {};
  int ends_[most_windows] = {};  // the row after each window

  int members_ = 0;
  std::vector<int> features_;
  std::vector<Real> inverse_norms_;
  AlignedArray<Real> copies_;   // the members' entries of the pending rows; in a fold, all weighted
  AlignedArray<float> normed_;  // those entries, over the norm and times the root of the weight

  AlignedArray<Real> edges_, scratch_;
  std::vector<int> starts_;  // of the columns that a product combines
  std::vector<Real> factors_;
};

}  // namespace harken
