// Decides whether what has been heard lately holds a response at all, and so may be kept.
//
// This is Wald's sequential test. Each passage gives z: how well the response learned before it
// fits the sum of all talkers, in standard deviations. That needs no label, and is standard normal
// if the listener follows nobody or the cap lies on the table. Passages wait until the log-odds
// pass a bar. If the odds fall to a floor instead, the waiting ones fade.
#pragma once

#include <algorithm>
#include <cmath>

namespace harken {

class Probation {
 public:
  // `expected` is the mean of z for a listener who attends. Returns the share of the waiting
  // passages, this one not among them, that is to be kept.
  double judge(double z, double expected) noexcept {
    log_odds_ += expected * (std::clamp(z, -largest_z, largest_z) - expected / 2);
    const double deficit = std::min(log_odds_ - lowest, 0.0);
    log_odds_ -= deficit;
    return std::exp(deficit);
  }

  bool passed() const noexcept { return log_odds_ >= bar; }

  // The probability that the waiting passages hold a response.
  double belief() const noexcept { return 1 / (1 + std::exp(-log_odds_)); }

  void restart() noexcept { log_odds_ = at_first; }

 private:
  static constexpr double at_first = 2;
  static constexpr double bar = 5;
  static constexpr double lowest = -3;
  static constexpr double largest_z = 6;

  double log_odds_ = at_first;
};

}  // namespace harken
