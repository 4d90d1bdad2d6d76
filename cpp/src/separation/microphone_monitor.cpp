#include "separation/microphone_monitor.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

constexpr float recent_seconds = 0.15F;
constexpr float usual_seconds = 10.0F;
constexpr float least_prominence = 0.5F;  // in a pause, a dead microphone's noise is like the rest

// Decibels.
constexpr float widest_ratio = 25.0F;
constexpr float loudest_ratio = 3.0F;  // wind on one microphone is no change
constexpr float least_change = 15.0F;
constexpr float lost_ratio = 18.0F;

}  // namespace

bool MicrophoneMonitor::update(const Spectrum& spectrum) noexcept {
  if (spectrum.prominence < least_prominence) return false;
  const auto power = [&](int m) {
    const auto all = spectrum.microphones.power(m);
    return all.segment(layout_.first_speech_bin, layout_.speech_bins).sum() + Spectrum::least_power;
  };
  const float step = layout_.hop_seconds() / recent_seconds;
  const auto follow = [&](float& mean, float ratio, float most) {
    mean += step * (std::clamp(10 * std::log10(ratio), -widest_ratio, most) - mean);
  };
  const float left = power(0);
  const float right = power(1);
  follow(left_over_right_, left / right, widest_ratio);

  bool changed = false;
  for (int m = ears; m < layout_.microphones; ++m) {
    follow(recent_[m], 2 * power(m) / (left + right), loudest_ratio);
    usual_[m] += layout_.hop_seconds() / usual_seconds * (recent_[m] - usual_[m]);
    if (std::abs(recent_[m] - usual_[m]) < least_change) continue;
    usual_[m] = recent_[m];
    changed = true;
  }
  return changed;
}

bool MicrophoneMonitor::ear_lost() const noexcept {
  return std::abs(left_over_right_) > lost_ratio;
}

}  // namespace harken
