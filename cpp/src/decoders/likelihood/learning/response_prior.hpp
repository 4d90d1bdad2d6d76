// What other listeners, or an earlier calibration, say of a response; and its posterior mean.
//
// A response is a matrix of time courses by whitened components. Before any data it is `mean`, plus
// a standard normal weight on each of `modes`, plus an independent rest with `variances`.
#pragma once

#include "decoders/likelihood/learning/matrix.hpp"
#include "decoders/likelihood/learning/shape.hpp"

namespace harken {

class ResponsePrior {
 public:
  // Reads prior_mean_, prior_modes_ and prior_variances_.
  ResponsePrior(Reader& reader, const LearnerShape& shape);

  // Overwrites `cross` with the posterior mean. Row r of `cross` is `gram[r]` times the response,
  // plus noise of variance `gram[r]`. The rest's variances are multiplied by `breadth`.
  void solve(Matrix& cross, const double* gram, double breadth) noexcept;

  const Matrix& mean() const noexcept { return mean_; }

 private:
  Matrix mean_;
  Matrix modes_;
  Matrix variances_;
  Matrix shrinkage_;  // 1 / (1 + gram * the rest's variance)
  Matrix scaled_;
  Matrix precision_;  // of the modes' weights
  Matrix weights_;    // what the data pull them to, and then their posterior mean
  Inverter inverter_;
};

}  // namespace harken
