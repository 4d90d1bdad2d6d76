#include "host/matrices.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace harken {

RowMatrix product(const RowMatrix& left, const RowMatrix& right) {
  RowMatrix result(left.rows(), right.cols());
  set_product(result, left, right);
  return result;
}

RowMatrix projected(const RowMatrix& stack, const RowMatrix& weights) {
  const auto taps = stack.rows() / stack.cols();
  RowMatrix result(taps * weights.cols(), weights.cols());
  for (int k = 0; k < taps; ++k) {
    set_product(tap(result, k), weights.transpose(), product(tap(stack, k), weights));
  }
  return result;
}

Axes principal_axes(const RowMatrix& covariance, double least) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance);
  const auto kept = (solver.eigenvalues().array() > least).count();
  return {solver.eigenvalues().tail(kept).reverse(),
          solver.eigenvectors().rightCols(kept).rowwise().reverse()};
}

RowMatrix symmetric_inverse(const RowMatrix& matrix) {
  const auto [values, vectors] = principal_axes(matrix);
  return product(vectors * values.cwiseInverse().asDiagonal(), vectors.transpose());
}

double median(RowVector values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

}  // namespace harken
