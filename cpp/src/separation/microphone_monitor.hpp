// Notices a microphone that dies, is covered or comes back.
//
// Each one's level in the band of speech is followed beside the ears'. A head's shadow moves that
// by about 10 dB, and a knock is too short to move it further. Nothing allocates.
#pragma once

#include <array>

#include "separation/spectrum.hpp"

namespace harken {

class MicrophoneMonitor {
 public:
  explicit MicrophoneMonitor(const SeparatorLayout& layout) noexcept : layout_(layout) {}

  // True if a microphone other than the ears' has just changed, so that what was learned of the
  // head no longer holds.
  bool update(const Spectrum& spectrum) noexcept;

  // One ear hears far less than the other, so no direction can be told.
  bool ear_lost() const noexcept;

  void reset() noexcept { *this = MicrophoneMonitor(layout_); }

 private:
  SeparatorLayout layout_;

  // Running means, in decibels.
  float left_over_right_ = 0;
  std::array<float, most_microphones> recent_{};  // over the ears' mean
  std::array<float, most_microphones> usual_{};
};

}  // namespace harken
