// The Gaussian prior on a response, and the posterior mean that it gives with data.
//
// A response is a matrix of time courses by whitened components. Before any data it is `mean`, plus
// a standard normal weight on each of `modes`, plus an independent part with `variances`. Those
// come from other listeners or from a calibration. Fitting in Python uses this posterior too.
#pragma once

#include "decoders/likelihood/learning/algebra.hpp"

namespace harken {

class ResponsePrior {
 public:
  // Reads prior_mean_, prior_modes_ and prior_variances_.
  ResponsePrior(Reader& reader, int courses, int components);

  // Overwrites `cross` with the posterior mean. Row r of `cross` is `gram[r]` times the response,
  // plus noise of variance `gram[r]`. The prior's variances are multiplied by `variance_scale`.
  void posterior_mean(RowMatrix& cross, const RowVector& gram, double variance_scale) noexcept;

  const RowMatrix& mean() const noexcept { return mean_; }

 private:
  auto mode(int k) const noexcept {
    return modes_.middleRows(k * mean_.rows(), mean_.rows()).array();
  }

  int mode_count_;
  RowMatrix mean_;
  RowMatrix modes_;
  RowMatrix variances_;
  RowMatrix shrinkage_;  // 1 / (1 + gram * variance)
  RowMatrix scratch_;
  RowMatrix precision_, covariance_;  // of the modes' weights
  RowVector information_;             // the precision times their posterior mean
  Inverter inverter_;
};

}  // namespace harken
