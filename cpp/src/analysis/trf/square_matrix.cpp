#include "analysis/trf/square_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/dense.hpp"
#include "kernels/gram.hpp"

namespace harken::trf {
namespace {

const kernels::Square& square_kernel() {
  static const auto kernel = kernels::select<kernels::Square>();
  return kernel;
}

const kernels::Dense<double>& dense_kernel() {
  static const auto kernel = kernels::select<kernels::Dense<double>>();
  return kernel;
}

void transpose(const double* matrix, int size, double* out) {
  static const auto kernel = kernels::select<kernels::Gram<double>>();
  kernel.transpose(matrix, size, out);
}

SquareMatrix::Shape turned(SquareMatrix::Shape shape) { return {shape.above, shape.below}; }

SquareMatrix::Shape either(SquareMatrix::Shape a, SquareMatrix::Shape b) {
  return {a.below || b.below, a.above || b.above};
}

SquareMatrix multiply(const SquareMatrix& a, const SquareMatrix& b, bool transposed, Product kind) {
  SquareMatrix product(a.size(), either(a.shape(), transposed ? turned(b.shape()) : b.shape()));
  square_kernel().multiply({a.data(), a.shape()}, {b.data(), b.shape()}, transposed,
                           kind != Product::general, a.size(), product.data());
  if (kind == Product::symmetric) transpose(product.data(), a.size(), product.data());
  return product;
}

}  // namespace

SquareMatrix::SquareMatrix(int size, Shape shape) : size_(size), shape_(shape) {
  const std::size_t bytes = sizeof(double) * size * size;
  std::size_t space = bytes + kernels::widest_vector;
  storage_.reset(new double[space / sizeof(double)]);
  void* start = storage_.get();
  data_ = static_cast<double*>(std::align(kernels::widest_vector, bytes, start, space));
}

SquareMatrix::SquareMatrix(const SquareMatrix& other) : SquareMatrix(other.size_, other.shape_) {
  std::copy_n(other.data(), size_ * size_, data());
}

SquareMatrix& SquareMatrix::operator=(SquareMatrix other) noexcept {
  size_ = other.size_;
  shape_ = other.shape_;
  storage_ = std::move(other.storage_);
  data_ = other.data_;
  return *this;
}

SquareMatrix SquareMatrix::zero(int size) {
  SquareMatrix result(size, {false, false});
  std::fill_n(result.data(), size * size, 0.0);
  return result;
}

SquareMatrix SquareMatrix::padded(const double* values, int size, double filler) {
  SquareMatrix result = zero(kernels::padded<double>(size));
  result.values().diagonal().setConstant(filler);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      const double value = result.values()(i, j) = values[i * size + j];
      result.shape_ = either(result.shape_, {value != 0 && i > j, value != 0 && i < j});
    }
  }
  return result;
}

void SquareMatrix::add(const SquareMatrix& other, double scale) {
  dense_kernel().add_columns(other.data(), &scale, size_ * size_, 1, data());
  shape_ = either(shape_, other.shape_);
}

Vector padded_vector(const double* values, int size) {
  Vector result = Vector::Zero(kernels::padded<double>(size));
  std::copy_n(values, size, result.data());
  return result;
}

SquareMatrix times(const SquareMatrix& a, const SquareMatrix& b, Product kind) {
  return multiply(a, b, false, kind);
}

SquareMatrix times_transposed(const SquareMatrix& a, const SquareMatrix& b, Product kind) {
  return multiply(a, b, true, kind);
}

SquareMatrix transposed_times(const SquareMatrix& a, const SquareMatrix& b) {
  if (!a.shape().below && !a.shape().above) return times(a, b);
  SquareMatrix transposed(a.size(), turned(a.shape()));
  transpose(a.data(), a.size(), transposed.data());
  return times(transposed, b);
}

Vector times(const SquareMatrix& a, const Vector& v) {
  Vector product = Vector::Zero(a.size());
  dense_kernel().add_columns(a.data(), v.data(), a.size(), a.size(), product.data());
  return product;
}

Vector transposed_times(const SquareMatrix& a, const Vector& v) {
  Vector product(a.size());
  const auto dot = dense_kernel().dot;
  for (int j = 0; j < a.size(); ++j) product[j] = dot(a.data() + j * a.size(), v.data(), a.size());
  return product;
}

SquareMatrix square_root(const SquareMatrix& covariance) {
  // The usual factorisations stop at a zero pivot. One this far below its diagonal is rounding.
  constexpr double negligible = 1e-14;
  const int size = covariance.size();
  SquareMatrix root(size, {covariance.shape().below, false});
  Vector weights(size);
  for (int j = 0; j < size; ++j) {
    auto column = root.values().col(j);
    column = covariance.values().col(j);
    weights.head(j) = -root.values().row(j).head(j);
    dense_kernel().add_columns(root.data(), weights.data(), size, j, column.data());
    const double pivot = column(j), diagonal = covariance.values()(j, j);
    column.tail(size - j) *= pivot <= negligible * std::abs(diagonal) ? 0 : 1 / std::sqrt(pivot);
    column.head(j).setZero();
  }
  return root;
}

void solve_lower(const SquareMatrix& factor, int count, double* vector) {
  for (int j = 0; j < count; ++j) {
    const double* column = factor.data() + j * factor.size();
    const double solved = vector[j] *= 1 / column[j];  // so the division waits for nothing
    for (int i = j + 1; i < count; ++i) vector[i] -= solved * column[i];
  }
}

}  // namespace harken::trf
