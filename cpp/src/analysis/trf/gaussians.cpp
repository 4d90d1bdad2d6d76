#include "analysis/trf/gaussians.hpp"

#include <cmath>

#include "kernels/square.hpp"

namespace harken::trf {
namespace {

Matrix multiply(const Matrix& a, const Matrix& b, bool transposed) {
  static const auto kernel = kernels::select<kernels::Square>();
  Matrix product(a.rows(), a.rows());
  kernel.multiply(a.data(), b.data(), transposed, static_cast<int>(a.rows()), product.data());
  return product;
}

}  // namespace

Matrix times(const Matrix& a, const Matrix& b) { return multiply(a, b, false); }

Matrix times_transposed(const Matrix& a, const Matrix& b) { return multiply(a, b, true); }

Potential Potential::flat(Eigen::Index states) {
  return {Matrix::Zero(states, states), Vector::Zero(states), 0};
}

void factorize(Matrix& matrix) {
  // Eigen's LLT stops at a zero pivot. A pivot this far below its diagonal entry is rounding.
  constexpr double negligible = 1e-14;
  const Eigen::Index size = matrix.rows();
  for (Eigen::Index j = 0; j < size; ++j) {
    const double diagonal = matrix(j, j);
    auto column = matrix.col(j).tail(size - j);
    column -= matrix.block(j, 0, size - j, j).lazyProduct(matrix.row(j).head(j).transpose());
    const double pivot = column(0);
    column *= pivot <= negligible * std::abs(diagonal) ? 0 : 1 / std::sqrt(pivot);
    matrix.col(j).head(j).setZero();
  }
}

void solve_lower(const Matrix& factor, double* vector) {
  for (Eigen::Index j = 0; j < factor.rows(); ++j) {
    const double solved = vector[j] /= factor(j, j);
    for (Eigen::Index i = j + 1; i < factor.rows(); ++i) vector[i] -= solved * factor(i, j);
  }
}

Gaussian gaussian(const double* mean, const double* covariance, Eigen::Index states) {
  Gaussian result{Eigen::Map<const Vector>(mean, states),
                  Eigen::Map<const Matrix>(covariance, states, states)};
  factorize(result.root);
  return result;
}

double Conditioner::factorize_gain(const Matrix& root, const Matrix& precision) {
  transposed_ = root.transpose();
  factor_ = times(transposed_, times(precision, root));
  factor_.diagonal().array() += 1;
  factorize(factor_);
  return factor_.diagonal().array().log().sum();
}

Matrix Conditioner::posterior_root(const Matrix& root) const {
  Matrix result = root;
  for (Eigen::Index j = 0; j < result.cols(); ++j) {
    result.col(j) -= result.leftCols(j).lazyProduct(factor_.row(j).head(j).transpose());
    result.col(j) *= 1 / factor_(j, j);
  }
  return result;
}

double Conditioner::log_evidence(const Gaussian& prior, const Potential& likelihood) {
  const double spread = factorize_gain(prior.root, likelihood.precision);
  gradient_ = likelihood.shift - likelihood.precision.lazyProduct(prior.mean);
  whitened_ = prior.root.transpose().lazyProduct(gradient_);
  solve_lower(factor_, whitened_.data());
  const double at_mean = likelihood.constant + 0.5 * prior.mean.dot(likelihood.shift + gradient_);
  return at_mean + 0.5 * whitened_.squaredNorm() - spread;
}

Gaussian Conditioner::posterior(const Gaussian& prior, const Potential& likelihood) {
  log_evidence(prior, likelihood);  // leaves the factor and the whitened gradient behind
  Gaussian result{prior.mean, posterior_root(prior.root)};
  result.mean += result.root.lazyProduct(whitened_);
  return result;
}

Transition Conditioner::pull_back(const Transition& step, Potential& likelihood) {
  Matrix& precision = likelihood.precision;
  Vector& shift = likelihood.shift;
  const double spread = factorize_gain(step.root, precision);
  Transition given{step.matrix, step.offset, posterior_root(step.root)};

  // Take the offset into the likelihood, which is then a function of matrix x + noise.
  gradient_ = shift - precision.lazyProduct(step.offset);
  likelihood.constant += 0.5 * step.offset.dot(shift + gradient_);

  // The data pull the noise towards them.
  whitened_ = given.root.transpose().lazyProduct(gradient_);
  // In this order, rounding in a direction that the data leave open is not scaled by the precision.
  given.matrix -= times(times_transposed(given.root, times(precision, given.root)), step.matrix);
  given.offset += given.root.lazyProduct(whitened_);

  // Integrate the noise out.
  likelihood.constant += 0.5 * whitened_.squaredNorm() - spread;
  shift = given.matrix.transpose().lazyProduct(gradient_);
  transposed_ = step.matrix.transpose();
  factor_ = times(transposed_, times(precision, given.matrix));
  precision = 0.5 * (factor_ + factor_.transpose());
  return given;
}

}  // namespace harken::trf
