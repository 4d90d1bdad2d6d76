// What it means when a stream's stamps do not follow on from each other.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace harken {

// Tells a block that was stamped late from one that follows lost samples. The two look alike until
// later blocks come. After a wireless link has stalled their stamps return to the line, and after a
// loss they stay off it. This weighs them in turn, starting with the one that is off.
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
    leaps_ = blocks_ > 0 && surprise - last_surprise_ > leap * last_length_ ? leaps_ + 1 : 0;
    settled_ = back || (held_ >= lasting && paced) || racing();
    last_surprise_ = surprise;
    last_length_ = static_cast<double>(frames) * period;
    held_ += last_length_;
    frames_ += frames;
    ++blocks_;
  }

  std::size_t blocks() const noexcept { return blocks_; }  // weighed so far
  std::int64_t frames() const noexcept { return frames_; }
  bool settled() const noexcept { return settled_; }

  // Whether block after block has leapt ahead, as stamps in milliseconds or samples do.
  bool racing() const noexcept { return leaps_ >= 3; }

  // Seconds by which the stamps have lastingly moved, and how many blocks were further off.
  double shift() const noexcept { return shift_; }
  std::size_t strays() const noexcept { return strays_; }

 private:
  static constexpr double lasting = 0.2;  // s
  static constexpr double leap = 30;      // times a block's length

  std::size_t blocks_ = 0;
  std::int64_t frames_ = 0;
  bool settled_ = false;
  double shift_ = 0;
  std::size_t strays_ = 0;
  double held_ = 0;  // seconds of signal for which the shift has stood
  double last_surprise_ = 0;
  double last_length_ = 0;
  int leaps_ = 0;  // in a row
};

// Notices stamps that move again and again, by more than a clock can drift. A single gap is news
// for the report, but this is a wrong unit, a wrong rate, or a link that needs mending.
class RateCheck {
 public:
  // A block of `length` seconds, before which the stamps moved by `shift`. A `saturated` clock is
  // following the largest drift that it can.
  void add(double length, double shift, bool saturated) noexcept {
    saturated_ = saturated ? saturated_ + length : 0;
    failed_ = failed_ || saturated_ > span / 2;
    if (elapsed_ >= span) elapsed_ = moved_ = shifts_ = 0;
    elapsed_ += length;
    moved_ += shift;
    shifts_ += shift != 0 ? 1 : 0;
    failed_ = failed_ || (shifts_ >= 6 && std::abs(moved_) > 0.05 * span);
  }

  bool failed() const noexcept { return failed_; }

 private:
  static constexpr double span = 8;  // s

  double elapsed_ = 0;
  double moved_ = 0;
  double shifts_ = 0;
  double saturated_ = 0;  // s
  bool failed_ = false;
};

}  // namespace harken
