// Follows the amplifier's gain, as the geometric mean of the head's level over the last 20 s.
//
// A level far from that mean is a burst, such as a movement. If it stays for 3 s it is a new gain,
// and the mean starts again.
#pragma once

#include <algorithm>
#include <cmath>

namespace harken {

class GainFollower {
 public:
  // Once per block of a quarter of a second. A level that is not above 0 is no data.
  void add(double level) noexcept {
    if (!(level > 0)) return;
    const double log_level = std::log(level);
    const double distance = blocks_ > 0 ? log_level - mean_ : 0;
    burst_ = distance > std::log(burst_ratio);
    outliers_ = std::abs(distance) > std::log(outlier_ratio) ? outliers_ + 1 : 0;
    if (outliers_ > 0 && outliers_ < blocks_to_move) return;
    blocks_ = outliers_ > 0 ? 1 : std::min(blocks_ + 1, memory_blocks);
    outliers_ = 0;
    mean_ += (log_level - mean_) / blocks_;
  }

  // NaN until there has been a level.
  double gain() const noexcept { return blocks_ > 0 ? std::exp(mean_) : std::nan(""); }

  // Whether the last level was too high to be brain activity.
  bool burst() const noexcept { return burst_; }

  void reset() noexcept { *this = {}; }

 private:
  static constexpr int memory_blocks = 80;
  static constexpr int blocks_to_move = 12;
  static constexpr double outlier_ratio = 2.5;
  static constexpr double burst_ratio = 4;  // nine real heads at rest stay under 3

  double mean_ = 0;
  int blocks_ = 0;
  int outliers_ = 0;  // blocks in a row
  bool burst_ = false;
};

}  // namespace harken
