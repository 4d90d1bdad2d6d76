#include "analysis/trf/gaussians.hpp"

#include <cmath>
#include <utility>

#include "analysis/trf/mixture_model.hpp"
#include "kernels/cholesky.hpp"

namespace harken::trf {
namespace {

// Bayes' rule for x = mean + root z, where z is standard normal. Given the data, z has the
// precision I + root' precision root, which is positive definite whatever the rank of either.
class Conditioned {
 public:
  Conditioned(const Vector& mean, const SquareMatrix& root, const Potential& likelihood)
      : mean_(mean),
        root_(root),
        gradient_(likelihood.shift - times(likelihood.precision, mean)),
        at_mean_(likelihood.constant + 0.5 * mean.dot(likelihood.shift + gradient_)) {
    factor_ = times(transposed_times(root, likelihood.precision), root, Product::lower);
    factor_.values().diagonal().array() += 1;
    if (!cholesky().factor(factor_.data(), root.size())) factor_.values().setConstant(failure);
    whitened_ = transposed_times(root, gradient_);
    solve_lower(factor_, root.size(), whitened_.data());
  }

  double log_evidence() const {
    double log_determinant = 0;
    for (int i = 0; i < factor_.size(); i += 4) {  // one logarithm serves several pivots
      log_determinant += std::log(factor_.values().diagonal().segment<4>(i).prod());
    }
    return at_mean_ + 0.5 * whitened_.squaredNorm() - log_determinant;
  }

  Gaussian posterior() const {
    SquareMatrix inverse(root_.size(), {false, true});
    inverse.values().setZero();
    cholesky().invert(factor_.data(), root_.size(), inverse.data());
    SquareMatrix root = times(root_, inverse);
    return {mean_ + times(root, whitened_), std::move(root)};
  }

  // Of the log-likelihood, at the prior's mean.
  const Vector& gradient() const { return gradient_; }

 private:
  static const kernels::Cholesky& cholesky() {
    static const auto kernel = kernels::select<kernels::Cholesky>();
    return kernel;
  }

  const Vector& mean_;
  const SquareMatrix& root_;
  Vector gradient_;
  double at_mean_;
  SquareMatrix factor_;  // of z's precision
  Vector whitened_;      // the gradient by z, divided by that factor
};

}  // namespace

Potential Potential::flat(int size) { return {SquareMatrix::zero(size), Vector::Zero(size), 0}; }

void Potential::add(const Potential& other) {
  precision.add(other.precision);
  shift += other.shift;
  constant += other.constant;
}

Gaussian gaussian(const double* mean, const double* covariance, int states) {
  return {padded_vector(mean, states), square_root(SquareMatrix::padded(covariance, states, 1))};
}

double log_evidence(const Gaussian& prior, const Potential& likelihood) {
  return Conditioned(prior.mean, prior.root, likelihood).log_evidence();
}

Gaussian posterior(const Gaussian& prior, const Potential& likelihood) {
  return Conditioned(prior.mean, prior.root, likelihood).posterior();
}

Transition pull_back(const Transition& step, Potential& likelihood) {
  // From a state of zero, the step is a prior like any other.
  const Conditioned from_zero(step.offset, step.root, likelihood);
  auto [offset, root] = from_zero.posterior();

  // The data pull the noise towards them. In this order, rounding in a direction that they leave
  // open is not scaled by the precision.
  const SquareMatrix weighed = transposed_times(step.matrix, likelihood.precision);
  SquareMatrix matrix = step.matrix;
  matrix.add(times_transposed(root, times(weighed, root)), -1);

  likelihood = {times(weighed, matrix, Product::symmetric),
                transposed_times(matrix, from_zero.gradient()), from_zero.log_evidence()};
  return {std::move(matrix), std::move(offset), std::move(root)};
}

}  // namespace harken::trf
