#include "lasso/gram_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "kernels/symmetric.hpp"

namespace harken {

template <class Real>
GramMatrix<Real>::GramMatrix(int size)
    : size_(size),
      height_(kernels::padded<Real>(size)),
      values_(height_ * (height_ + most_rows)),
      diagonal_(size),
      features_(size),
      inverse_norms_(size),
      copies_(height_ * most_rows),
      normed_(kernels::padded<float>(size) * most_rows),
      edges_(height_ * 4 * most_windows),
      scratch_(height_ * kernels::Gram<Real>::scratch_columns),
      starts_(size + most_rows),
      factors_(size + most_rows) {}

template <class Real>
void GramMatrix<Real>::assign(const Real* matrix) noexcept {
  reset();
  for (int j = 0; j < size_; ++j) {
    std::copy_n(matrix + j * size_, size_, &values_[j * height_]);
    diagonal_[j] = matrix[j * size_ + j];
  }
}

template <class Real>
const Real* GramMatrix<Real>::update(Real forgetting, const Real* x, int rows) noexcept {
  if (rows_ + rows > most_rows) fold();
  const int first = rows_;
  dismiss_all();
  decay_ *= forgetting;
  for (int row = 0; row < first; ++row) weights_[row] *= forgetting;
  for (Real& energy : diagonal_) energy *= forgetting;
  for (int row = 0; row < rows; ++row, x += size_) {
    std::copy_n(x, size_, pending(rows_));
    weights_[rows_++] = 1;
    for (int i = 0, size = size_; i < size; ++i) diagonal_[i] += x[i] * x[i];
  }
  const int shift = find_shift(first, rows_);
  shift_ = windows_ == 0 || shift == shift_ ? shift : 0;
  ends_[windows_++] = rows_;

  // Beside a small matrix, it is the pending rows that cost.
  if (windows_ == most_windows || rows_ + rows > std::min(most_rows, size_ / 4)) fold();
  return pending(first);
}

// Whether x[row][i] = x[row - 1][i + shift] wherever i >= 1.
template <class Real>
bool GramMatrix<Real>::follows(int row, int shift) noexcept {
  const Real *later = pending(row) + 1, *earlier = pending(row - 1) + 1 + shift;
  return *later == *earlier && std::memcmp(later, earlier, (size_ - 1 - shift) * sizeof(Real)) == 0;
}

// The shift with which these rows follow each other, or 0 if there is none. With only a few rows or
// a few lags it would save nothing.
template <class Real>
int GramMatrix<Real>::find_shift(int first, int end) noexcept {
  constexpr int few = 4;
  if (end - first <= few) return 0;
  for (int shift = 1; few * shift < size_; ++shift) {
    if (!follows(first + 1, shift)) continue;
    for (int row = first + 2; row < end; ++row) {
      if (!follows(row, shift)) return 0;
    }
    return shift;
  }
  return 0;
}

template <class Real>
void GramMatrix<Real>::fold() noexcept {
  using Kernel = kernels::Gram<Real>;
  const int columns = shift_ > 0 ? 1 + shift_ : size_;  // that are summed over every row
  for (int row = 0; row < rows_; ++row) {
    std::transform(pending(row), pending(row) + columns, &copies_[row * columns],
                   [weight = weights_[row]](Real value) { return weight * value; });
  }
  const typename Kernel::Update update{values_.data(), height_, decay_, pending(0),
                                       copies_.data(), columns, rows_};
  if (shift_ > 0) {
    products_.accumulate_lagged(update, find_edges(), size_, shift_, scratch_.data());
  } else {
    std::iota(starts_.begin(), starts_.end(), 0);
    products_.accumulate(update, starts_.data(), size_, Kernel::Part::lower);
  }
  products_.transpose(values_.data(), height_, values_.data());
  decay_ = 1;
  rows_ = windows_ = shift_ = 0;
}

// Moving by one lag, a window's sum gains its last row and loses the one before its first. That is
// mostly the last row of the window before.
template <class Real>
typename kernels::Gram<Real>::Edges GramMatrix<Real>::find_edges() noexcept {
  Real* const left = edges_.data();
  Real* const right = left + 2 * most_windows * height_;
  Real factors[2 * most_windows];
  int count = 0;
  for (int window = 0, first = 0; window < windows_; first = ends_[window++]) {
    if (window > 0 && follows(first, shift_)) {
      factors[count - 1] -= weights_[first];
    } else {
      std::copy_n(pending(first), size_ - shift_, left + count * height_ + shift_);
      factors[count++] = -weights_[first];
    }
    std::copy_n(pending(ends_[window] - 1), size_, left + count * height_);
    factors[count++] = weights_[first];
  }
  for (int edge = 0; edge < count; ++edge) {
    for (int i = edge * height_; i < (edge + 1) * height_; ++i) right[i] = factors[edge] * left[i];
  }
  return {left, right, count};
}

template <class Real>
void GramMatrix<Real>::admit(int feature) noexcept {
  for (int row = 0; row < rows_; ++row) copies_[row * height_ + members_] = pending(row)[feature];
  inverse_norms_[members_] = 1 / std::sqrt(diagonal_[feature]);
  features_[members_++] = feature;
}

template <class Real>
void GramMatrix<Real>::multiply(const Real* values, Real* out) noexcept {
  int count = 0;
  for (int k = 0; k < members_; ++k) {
    starts_[count] = features_[k] * height_;
    factors_[count] = decay_ * values[k];
    count += values[k] != 0;
  }
  for (int row = 0; row < rows_ && members_ > 0; ++row, ++count) {
    starts_[count] = (height_ + row) * height_;
    factors_[count] = weights_[row] * dense_.dot(&copies_[row * height_], values, members_);
  }
  products_.combine(values_.data(), starts_.data(), factors_.data(), count, height_, out);
}

template <class Real>
void GramMatrix<Real>::gather(int first, float* __restrict out) noexcept {
  const int stride = kernels::padded<float>(size_), end = members_;
  const Real* scales = inverse_norms_.data();
  for (int row = 0; row < rows_; ++row) {
    const Real root = std::sqrt(weights_[row]);
    for (int k = first; k < end; ++k) {
      normed_[row * stride + k] = static_cast<float>(copies_[row * height_ + k] * scales[k] * root);
    }
  }
  constexpr int block = kernels::Symmetric::block;
  std::iota(starts_.begin(), starts_.begin() + block, 0);
  for (int from = first; from < end; from += block - from % block) {
    const int height = kernels::padded<float>(from + 1);
    float_products_.accumulate({out + kernels::column_start(from), height, 0, normed_.data(),
                                &normed_[from], stride, rows_, stride},
                               starts_.data(), std::min(height, end) - from,
                               kernels::Gram<float>::Part::both);
  }
  for (int j = first; j < end; ++j) {
    float* column = out + kernels::column_start(j);
    const Real* folded = &values_[features_[j] * height_];
    const Real scale = decay_ * scales[j];
    for (int k = 0; k <= j; ++k) {
      column[k] += static_cast<float>(folded[features_[k]] * scale * scales[k]);
    }
  }
}

template <class Real>
void GramMatrix<Real>::erase(int feature) noexcept {
  if (windows_ > 0) fold();
  std::fill_n(&values_[feature * height_], height_, Real{0});
  for (int j = 0; j < size_; ++j) values_[j * height_ + feature] = 0;
  diagonal_[feature] = 0;
}

template <class Real>
void GramMatrix<Real>::reset() noexcept {
  values_.zero();
  std::fill(diagonal_.begin(), diagonal_.end(), Real{0});
  decay_ = 1;
  rows_ = windows_ = shift_ = members_ = 0;
}

template class GramMatrix<float>;
template class GramMatrix<double>;

}  // namespace harken
