// Carries a sound card's own times over to the host's clock.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

namespace harken {

// A callback may start late but never early, so the least offset of the last few is the truest.
// Some drivers give no times, and then the callback's start and the stated latency serve.
class CardClock {
 public:
  // DirectSound `omits_latency`: it dates its output as if there were no buffer.
  explicit CardClock(double latency, bool omits_latency = false) noexcept
      : latency_(latency), omitted_(omits_latency ? latency : 0) {
    offsets_.fill(std::numeric_limits<double>::infinity());
  }

  // When a callback's first frame will be heard. It started at `now` on the host's clock, and the
  // card gives `current` for that moment and `output` for the frame.
  double heard(double now, double current, double output) noexcept {
    output += omitted_;
    const double ahead = output - current;
    if (!(ahead > 0 && ahead < 2)) return now + latency_;
    if (current == 0) return now + output;
    offsets_[count_++ % offsets_.size()] = now - current;
    return output + *std::min_element(offsets_.begin(), offsets_.end());
  }

 private:
  double latency_;
  double omitted_;
  std::array<double, 16> offsets_{};
  std::size_t count_ = 0;
};

}  // namespace harken
