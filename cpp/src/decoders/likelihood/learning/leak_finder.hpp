// Finds sound that leaks electrically into the electrodes, so that it is never learned.
//
// A leak is a copy of the envelope, as large around 20 Hz as at slow frequencies, where a brain's
// response is smooth. Both bands come from one cross-correlation, by filtering it along its lags.
#pragma once

#include "decoders/likelihood/learning/matrix.hpp"
#include "decoders/likelihood/learning/shape.hpp"

namespace harken {

class LeakFinder {
 public:
  LeakFinder(const LearnerShape& shape, double rate);

  // Lags on either side that the filters need.
  static int half_width(double rate) noexcept;

  // From the sums `leak` and `changes`, and the neural data's autocovariance. True if there is a
  // leak, whose pattern over the components is then (1, components) at unit norm.
  bool find(View leak, View changes, const Matrix& autocovariance) noexcept;
  const Matrix& pattern() const noexcept { return pattern_; }

 private:
  void set_gain(Target out, View band, int half_lag, View leak, View changes) const noexcept;

  int half_;
  bool possible_;   // at this rate
  Matrix filters_;  // the slow band and the fast one, each at whole lags and at half ones
  Matrix metric_;
  Matrix gains_;
  Matrix pattern_;
  Matrix energies_;
  Inverter inverter_;
};

}  // namespace harken
