// Eigen's matrices for the learner, with a product and an inverse that never allocate.
//
// Eigen's own take scratch memory from the heap, or by the hundred kilobytes from the stack, and
// use only the baseline instruction set. These two run on the dispatched kernels.
//
// An array with three axes, such as a filter's taps, is one matrix with its layers stacked.
#pragma once

#include <Eigen/Core>
#include <string>
#include <type_traits>
#include <vector>

#include "kernels/product.hpp"
#include "model/model.hpp"

namespace harken {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using RowVector = Eigen::RowVectorXd;

// Rows in memory that belongs to something else. They may overlap, as those of a lagged signal do.
using MatrixView = Eigen::Map<const RowMatrix, Eigen::Unaligned, Eigen::OuterStride<>>;

// Layer k of a stack of matrices with this many rows.
template <class Stack>
auto layer(Stack& stack, Eigen::Index k, Eigen::Index rows) noexcept {
  return stack.middleRows(k * rows, rows);
}

// Layer k of a stack of square matrices.
template <class Stack>
auto tap(Stack& stack, Eigen::Index k) noexcept {
  return layer(stack, k, stack.cols());
}

// out += scale * left * right. Each is a matrix or a block of one, and `left` may be transposed.
template <class Out, class Left, class Right>
void add_product(Out&& out, const Left& left, const Right& right, double scale = 1) noexcept {
  static_assert(std::decay_t<Out>::IsRowMajor && Right::IsRowMajor);
  const auto strided = [](auto& matrix) {
    return kernels::Strided<std::remove_pointer_t<decltype(matrix.data())>>{
        matrix.data(), static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()),
        matrix.rowStride(), matrix.colStride()};
  };
  kernels::select<kernels::Product>().add(strided(out), strided(left), strided(right), scale);
}

// out = scale * left * right
template <class Out, class Left, class Right>
void set_product(Out&& out, const Left& left, const Right& right, double scale = 1) noexcept {
  out.setZero();
  add_product(out, left, right, scale);
}

// Inverts symmetric positive definite matrices of one size.
class Inverter {
 public:
  explicit Inverter(int size);

  // False, with `out` as it was, if the matrix is not positive definite. `out` may be the matrix.
  bool invert(RowMatrix& out, const RowMatrix& matrix) noexcept;

 private:
  RowMatrix factor_, root_;  // padded for the kernel
};

// A model's array as a matrix whose rows are all its axes but the last. Zeros if the reader fails.
RowMatrix read_matrix(Reader& reader, const std::string& name, const std::vector<int>& shape);

// The model's entry of the shape (layers, rows, columns).
Entry to_entry(const RowMatrix& stack, int layers = 1);

}  // namespace harken
