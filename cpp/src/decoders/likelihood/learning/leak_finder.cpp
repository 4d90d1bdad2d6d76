#include "decoders/likelihood/learning/leak_finder.hpp"

#include <algorithm>
#include <cmath>

#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr double filter_seconds = 0.0625;  // on either side
constexpr double fast_band = 20;           // Hz
constexpr double lowest_rate = 56;
constexpr double significant = 6;    // standard deviations
constexpr double least_ratio = 0.4;  // of the slow band's gain to the fast one's
constexpr double most_ratio = 1.8;
constexpr int slow = 0;
constexpr int fast = 1;

}  // namespace

int LeakFinder::half_width(double rate) noexcept {
  return static_cast<int>(std::lround(filter_seconds * rate));
}

LeakFinder::LeakFinder(const LearnerShape& shape, double rate)
    : half_(half_width(rate)),
      possible_(rate >= lowest_rate && shape.taps > 1 && shape.components > 1),
      filters_(2, 2 * half_ + 1, 2),
      metric_(shape.components, shape.components),
      gains_(1, shape.components, 3),
      pattern_(1, shape.components),
      energies_(1, 4 * (shape.reach - half_) + 2),
      inverter_(shape.components) {
  for (int offset = 0; offset < 2; ++offset) {
    for (int k = 0; k <= 2 * half_; ++k) {
      const double samples = k - half_ - offset / 2.0;
      const double window = 1 + std::cos(pi * samples / (half_ + 0.5));
      filters_[slow](offset, k) = window;
      filters_[fast](offset, k) = window * std::cos(2 * pi * fast_band * samples / rate);
    }
  }
}

// The regression of the components on the envelope, within a band and at one lag.
void LeakFinder::set_gain(Target out, View band, int half_lag, View leak,
                          View changes) const noexcept {
  double power = 0;
  const int centre = changes.columns / 2;
  for (int k = 0; k <= 2 * half_; ++k) power += band(0, k) * changes(0, centre - half_ + k);
  set_product(out, band.row_range(half_lag % 2, 1), leak.row_range(half_lag / 2, band.columns),
              power > 0 ? 1 / power : 0);
}

bool LeakFinder::find(View leak, View changes, const Matrix& autocovariance) noexcept {
  if (!possible_) return false;
  // The sums are of changes, so they are measured against the covariance of changes.
  copy(metric_, autocovariance[0], 2);
  add(metric_, autocovariance[1], -1);
  add(metric_, autocovariance[1].transposed(), -1);
  if (!inverter_.invert(metric_, metric_)) return false;

  const Target sharp = gains_[0];
  const Target smooth = gains_[1];
  const Target weighed = gains_[2];
  double* energies = &energies_(0, 0);
  const int count = energies_.columns();
  for (int half_lag = 0; half_lag < count; ++half_lag) {
    set_gain(sharp, filters_[fast], half_lag, leak, changes);
    set_product(weighed, sharp, metric_);
    energies[half_lag] = dot(weighed, sharp);
  }
  const auto peak = static_cast<int>(std::max_element(energies, energies + count) - energies);
  const double most = energies[peak];
  if (!std::isnormal(most)) return false;
  std::nth_element(energies, energies + count / 2, energies + count);
  // Most lags hold only noise, whose energy is a chi-square. Its cube root is about normal.
  const double variance = 2.0 / (9 * metric_.rows());
  const double strength = (std::cbrt(most / energies[count / 2]) - 1) / std::sqrt(variance);
  if (strength < significant) return false;

  set_gain(sharp, filters_[fast], peak, leak, changes);
  set_product(weighed, sharp, metric_);
  copy(pattern_, sharp, 1 / std::sqrt(dot(sharp, sharp)));
  // Along that pattern, a copy is as large in the slow band at that lag, and no larger at another.
  for (int half_lag = 0; half_lag < count; ++half_lag) {
    set_gain(smooth, filters_[slow], half_lag, leak, changes);
    const double ratio = dot(weighed, smooth) / most;
    if (std::abs(ratio) > most_ratio || (half_lag == peak && ratio < least_ratio)) return false;
  }
  return true;
}

}  // namespace harken
