#include "decoders/likelihood/learning/algebra.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "kernels/cholesky.hpp"

namespace harken {

Inverter::Inverter(int size)
    : factor_(RowMatrix::Zero(kernels::padded<double>(size), kernels::padded<double>(size))),
      root_(factor_) {}

bool Inverter::invert(RowMatrix& out, const RowMatrix& matrix) noexcept {
  const auto cholesky = kernels::select<kernels::Cholesky>();
  const auto size = matrix.rows();
  const auto padded_size = static_cast<int>(factor_.rows());
  factor_.setIdentity();
  factor_.topLeftCorner(size, size) = matrix;
  if (!cholesky.factor(factor_.data(), padded_size)) return false;
  root_.setZero();
  cholesky.invert(factor_.data(), padded_size, root_.data());
  // The kernel is column-major, so `root` is the transpose of its U, and the inverse is U U'.
  const auto root = root_.topLeftCorner(size, size);
  set_product(out, root.transpose(), root);
  return true;
}

RowMatrix read_matrix(Reader& reader, const std::string& name, const std::vector<int>& shape) {
  const int rows = std::accumulate(shape.begin(), shape.end() - 1, 1, std::multiplies<>());
  RowMatrix matrix = RowMatrix::Zero(rows, shape.back());
  const auto values = reader.array<double>(name, shape);
  if (reader.ok()) std::copy(values.begin(), values.end(), matrix.data());
  return matrix;
}

Entry to_entry(const RowMatrix& stack, int layers) {
  const std::vector<int> shape{layers, static_cast<int>(stack.rows()) / layers,
                               static_cast<int>(stack.cols())};
  return {Entry::Type::real, shape, {stack.data(), stack.data() + stack.size()}, ""};
}

}  // namespace harken
