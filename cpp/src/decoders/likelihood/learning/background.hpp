// From a signal's autocovariances to the filter that whitens it, in small steps.
//
// Whittle's recursion (Biometrika 50, 1963) raises the order of a vector autoregression by one at
// a time. The residual is then whitened by the symmetric inverse root of its covariance, from the
// coupled Newton-Schulz iteration. Of all whitenings that one turns the components least, so a
// response keeps its place when the background changes, or when it is another listener's.
#pragma once

#include "decoders/likelihood/learning/matrix.hpp"

namespace harken {

class Background {
 public:
  Background(int components, int taps);

  // Layer k is to be the mean of y(t - k)' y(t), for row vectors y. Fill it before step 0.
  Matrix& autocovariance() noexcept { return autocovariance_; }

  // Take each step from 0 to steps() - 1. One costs at most 3 taps products of square matrices.
  // False if the autocovariance is not positive definite.
  int steps() const noexcept { return taps() + root_steps + 1; }
  bool step(int index) noexcept;

  // After the last step, the sum over k of y(t - k) times layer k is white.
  const Matrix& whitening() const noexcept { return forward_; }

 private:
  static constexpr int root_steps = 4;

  int taps() const noexcept { return forward_.layers(); }
  void start() noexcept;
  bool raise_order(int order) noexcept;
  void improve_root(bool first) noexcept;
  void apply_root() noexcept;

  Matrix autocovariance_;
  Matrix forward_;   // the prediction error's filter, newest sample first
  Matrix backward_;  // the same for predicting the past, oldest first
  Matrix errors_;    // their covariances
  Matrix work_;
  Inverter inverter_;
};

}  // namespace harken
