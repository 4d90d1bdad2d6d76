#include "decoders/likelihood/learning/matrix.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/cholesky.hpp"
#include "signal/arrays.hpp"

namespace harken {
namespace {

template <class Work>
void each_element(View shape, Work work) noexcept {
  for (int row = 0; row < shape.rows; ++row) {
    for (int column = 0; column < shape.columns; ++column) work(row, column);
  }
}

}  // namespace

Matrix::Matrix(int rows, int columns, int layers)
    : rows_(rows),
      columns_(columns),
      layers_(layers),
      stride_(kernels::padded<double>(columns)),
      values_(static_cast<std::size_t>(layers) * rows * stride_) {}

Target Matrix::operator[](int layer) noexcept {
  return {{values_.data() + std::ptrdiff_t{layer} * rows_ * stride_, rows_, columns_, stride_, 1}};
}

View Matrix::operator[](int layer) const noexcept {
  return {{values_.data() + std::ptrdiff_t{layer} * rows_ * stride_, rows_, columns_, stride_, 1}};
}

void Matrix::zero() noexcept { as_array(values_).setZero(); }

void Matrix::scale(double factor) noexcept { as_array(values_) *= factor; }

void Matrix::add(const Matrix& other, double factor) noexcept {
  auto values = as_array(values_);
  values += factor * as_array(other.values_.data(), values.size());
}

bool Matrix::finite() const noexcept {
  return std::isfinite(as_array(values_.data(), static_cast<Eigen::Index>(values_.size())).sum());
}

void Matrix::read(Reader& reader, const std::string& name) {
  const auto values = reader.array<double>(name, {layers_, rows_, columns_});
  for (int row = 0; reader.ok() && row < layers_ * rows_; ++row) {
    std::copy_n(&values[row * columns_], columns_, &values_[row * stride_]);
  }
}

Entry Matrix::entry() const {
  Entry entry{Entry::Type::real, {layers_, rows_, columns_}, {}, ""};
  for (auto row = values_.begin(); row != values_.end(); row += stride_) {
    entry.values.insert(entry.values.end(), row, row + columns_);
  }
  return entry;
}

void add_product(Target out, View left, View right, double scale) noexcept {
  kernels::select<kernels::Product>().add(out, left, right, scale);
}

void set_product(Target out, View left, View right, double scale) noexcept {
  for (int row = 0; row < out.rows; ++row) std::fill_n(&out(row, 0), out.columns, 0.0);
  add_product(out, left, right, scale);
}

void copy(Target out, View from, double scale) noexcept {
  each_element(from, [&](int i, int j) { out(i, j) = scale * from(i, j); });
}

void add(Target out, View from, double scale) noexcept {
  each_element(from, [&](int i, int j) { out(i, j) += scale * from(i, j); });
}

void set_identity(Target out, double scale) noexcept {
  each_element(out, [&](int i, int j) { out(i, j) = i == j ? scale : 0; });
}

double dot(View a, View b) noexcept {
  double sum = 0;
  for (int row = 0; row < a.rows; ++row) {
    sum += (as_array(&a(row, 0), a.columns) * as_array(&b(row, 0), a.columns)).sum();
  }
  return sum;
}

double trace(View square) noexcept {
  double sum = 0;
  for (int i = 0; i < square.rows; ++i) sum += square(i, i);
  return sum;
}

Inverter::Inverter(int size)
    : factor_(kernels::padded<double>(size), kernels::padded<double>(size)), root_(factor_) {}

bool Inverter::invert(Target out, View matrix) noexcept {
  const auto cholesky = kernels::select<kernels::Cholesky>();
  set_identity(factor_);
  copy(factor_, matrix);
  if (!cholesky.factor(&factor_(0, 0), factor_.rows())) return false;
  root_.zero();
  cholesky.invert(&factor_(0, 0), factor_.rows(), &root_(0, 0));
  // The kernel is column-major, so `root` is the transpose of its U, and the inverse is U U'.
  const View root{{&root_(0, 0), matrix.rows, matrix.rows, root_.rows(), 1}};
  set_product(out, root.transposed(), root);
  return true;
}

}  // namespace harken
