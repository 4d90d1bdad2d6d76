// Tells a block that was stamped late from one that follows lost samples.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace harken {

// The two look alike until later blocks come. After a wireless link has stalled their stamps return
// to the line, and after a loss they stay off it. This weighs them in turn, the doubted one first.
class GapDetector {
 public:
  // `surprise` and `tolerance` are the clock's, for a block that follows on from those before it.
  void weigh(double surprise, double tolerance, std::int64_t frames, double period) noexcept {
    const bool back = std::abs(surprise) <= tolerance || surprise * shift_ < 0;
    if (blocks_ == 0 || back || std::abs(surprise) < std::abs(shift_) - tolerance / 2) {
      shift_ = back ? 0 : surprise;
      strays_ = blocks_;
      held_ = 0;
    }
    // While a backlog is being sent, each block is less late than the last by its own length.
    const bool paced = std::abs(surprise - last_surprise_) < last_length_ / 2;
    settled_ = back || (held_ >= lasting && paced);
    last_surprise_ = surprise;
    last_length_ = static_cast<double>(frames) * period;
    held_ += last_length_;
    frames_ += frames;
    ++blocks_;
  }

  std::size_t blocks() const noexcept { return blocks_; }  // weighed so far
  std::int64_t frames() const noexcept { return frames_; }
  bool settled() const noexcept { return settled_; }

  // Seconds by which the stamps have moved for good, and how many blocks were further off than
  // that.
  double shift() const noexcept { return shift_; }
  std::size_t strays() const noexcept { return strays_; }

 private:
  static constexpr double lasting = 0.2;  // s

  std::size_t blocks_ = 0;
  std::int64_t frames_ = 0;
  bool settled_ = false;
  double shift_ = 0;
  std::size_t strays_ = 0;
  double held_ = 0;  // seconds of signal for which the shift has stood
  double last_surprise_ = 0;
  double last_length_ = 0;
};

}  // namespace harken
