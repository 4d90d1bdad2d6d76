// The last few seconds of the envelopes, readable between their samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace harken {

template <class Real>
class EnvelopeHistory {
 public:
  // Frames past a position that reading it may need.
  static constexpr int reach = 3;

  EnvelopeHistory(int talkers, int frames)
      : talkers_(talkers), frames_(frames), values_(static_cast<std::size_t>(talkers) * frames) {}

  void add(const Real* frame) noexcept { std::copy_n(frame, talkers_, &values_[offset(count_++)]); }

  // Whether reading `position` would need a frame that has not come yet.
  bool awaits(double position) const noexcept {
    const double needed =
        on_a_frame(position) ? std::round(position) : std::floor(position) + reach;
    return needed >= static_cast<double>(count_);
  }

  // Whether the frame nearest to `position` has come, and is still here.
  bool holds(double position) const noexcept {
    const double rounded = std::round(position);
    return rounded >= static_cast<double>(oldest()) && rounded < static_cast<double>(count_);
  }

  // Lagrange interpolation through six frames. False if the nearest one is not held, or is NaN.
  bool read(double position, Real* out) const noexcept {
    if (!holds(position)) return false;
    const Real* nearest = &values_[offset(std::llround(position))];
    std::copy_n(nearest, talkers_, out);
    if (std::any_of(out, out + talkers_, [](Real value) { return std::isnan(value); }))
      return false;
    if (on_a_frame(position)) return true;

    const auto base = static_cast<std::int64_t>(std::floor(position));
    const double fraction = position - std::floor(position);
    for (int tap = 1 - reach; tap <= reach; ++tap) {
      double weight = 1;
      for (int other = 1 - reach; other <= reach; ++other) {
        if (other != tap) weight *= (fraction - other) / (tap - other);
      }
      const Real* frame = &values_[offset(std::clamp(base + tap, oldest(), count_ - 1))];
      for (int talker = 0; talker < talkers_; ++talker) {
        const Real change = frame[talker] - nearest[talker];
        if (!std::isnan(change)) out[talker] += static_cast<Real>(weight) * change;
      }
    }
    return true;
  }

  void reset() noexcept { count_ = 0; }

 private:
  // Close enough to take the frame as it is: 0.3 ms at 64 Hz. Streams that share a clock then
  // match a file exactly, and do not wait.
  static bool on_a_frame(double position) noexcept {
    return std::abs(position - std::round(position)) < 0.02;
  }

  std::int64_t oldest() const noexcept { return std::max<std::int64_t>(count_ - frames_, 0); }

  std::size_t offset(std::int64_t frame) const noexcept {
    return static_cast<std::size_t>(frame % frames_) * talkers_;
  }

  int talkers_;
  int frames_;
  std::vector<Real> values_;
  std::int64_t count_ = 0;
};

}  // namespace harken
