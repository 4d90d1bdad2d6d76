// Computes the filter that whitens a signal from its autocovariance, in small steps.
//
// Whittle's recursion (Biometrika 50, 1963) raises the order of a vector autoregression by one at
// a time. The residual is then whitened by the symmetric inverse root of its covariance, from the
// coupled Newton-Schulz iteration. Of all whitenings that one rotates the components least, so a
// response stays valid when the background changes, or when it is another listener's.
#pragma once

#include "decoders/likelihood/learning/algebra.hpp"

namespace harken {

class WhiteningSolver {
 public:
  WhiteningSolver(int components, int taps);

  // Fill this before step 0. Tap k is the mean of y(t - k)' y(t), for row vectors y.
  RowMatrix& autocovariance() noexcept { return autocovariance_; }

  // Take each step from 0 to steps() - 1. One costs at most 3 taps products of square matrices.
  // False if the autocovariance is not positive definite.
  int steps() const noexcept { return taps_ + root_steps + 1; }
  bool step(int index) noexcept;

  // After the last step, the sum over k of y(t - k) times tap k is white.
  const RowMatrix& whitening() const noexcept { return forward_; }

 private:
  static constexpr int root_steps = 4;

  void start() noexcept;
  bool raise_order(int order) noexcept;
  void improve_root(bool first) noexcept;
  void apply_root() noexcept;

  int taps_;
  RowMatrix autocovariance_;
  RowMatrix forward_;                         // the prediction error's filter, newest sample first
  RowMatrix backward_;                        // the same for predicting the past, oldest first
  RowMatrix forward_error_, backward_error_;  // the covariances of their outputs
  RowMatrix cross_error_;                     // that of the backward error with the forward one
  RowMatrix forward_gain_, backward_gain_;    // the reflection coefficients
  RowMatrix root_, inverse_root_;             // of forward_error_ over its trace
  RowMatrix correction_, scratch_;
  Inverter inverter_;
};

}  // namespace harken
