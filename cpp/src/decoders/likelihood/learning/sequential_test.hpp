// Wald's sequential probability ratio test of whether recent segments hold a response at all.
// The manual calls it probation.
//
// Each segment gives z: how well the response learned before it fits the sum of all talkers, in
// standard deviations. That needs no label, and is standard normal if the listener follows nobody
// or the cap lies on the table. Segments are pending until the log-odds reach an upper threshold.
// Below a lower one the pending segments are discounted, and the test goes on.
#pragma once

#include <algorithm>
#include <cmath>

namespace harken {

class SequentialTest {
 public:
  // `expected` is the mean of z for a listener who attends. Returns the factor by which the earlier
  // pending segments are to be discounted.
  double add(double z, double expected) noexcept {
    log_odds_ += expected * (std::clamp(z, -largest_z, largest_z) - expected / 2);
    const double deficit = std::min(log_odds_ - lower_threshold, 0.0);
    log_odds_ -= deficit;
    return std::exp(deficit);
  }

  bool passed() const noexcept { return log_odds_ >= upper_threshold; }

  // The probability that the pending segments hold a response.
  double probability() const noexcept { return 1 / (1 + std::exp(-log_odds_)); }

  void restart() noexcept { log_odds_ = prior_log_odds; }

 private:
  static constexpr double prior_log_odds = 2;
  static constexpr double upper_threshold = 5;
  static constexpr double lower_threshold = -3;
  static constexpr double largest_z = 6;

  double log_odds_ = prior_log_odds;
};

}  // namespace harken
