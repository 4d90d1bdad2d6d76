#include "engine/output_stage.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

constexpr double ramp_seconds = 0.05;
constexpr double recovery_seconds = 0.05;
constexpr double recovered = 0.9999;

}  // namespace

OutputStage::OutputStage(const Config& config, double rate, int channels, int delay)
    : guards_(channels, LoudnessGuard(rate, delay)),
      samples_(static_cast<std::size_t>(2 * block) * channels),
      ceiling_(config.ceiling),
      recovery_(-std::expm1(-1 / (recovery_seconds * rate))),
      ramp_frames_(static_cast<int>(std::ceil(ramp_seconds * rate))) {
  set_volume(config.volume);
  reset();
}

void OutputStage::set_volume(double decibels) noexcept {
  wanted_volume_.store(static_cast<float>(std::pow(10, decibels / 20)), std::memory_order_relaxed);
}

void OutputStage::process(int frames) noexcept {
  for (int c = 0; c < channels(); ++c) guards_[c].process(sound(c), cut(c), frames);
  volume_.aim_at(wanted_volume_.load(std::memory_order_relaxed));
  fade_.aim_at(mute_.load(std::memory_order_relaxed) ? 0 : 1);
  if (is_transparent(frames)) return;

  for (int n = 0; n < frames; ++n) {
    const double volume = volume_.step();
    double peak = 0;
    for (int c = 0; c < channels(); ++c) peak = std::max(peak, volume * std::abs(sound(c)[n]));
    limit_ = limit_ < recovered ? limit_ + recovery_ * (1 - limit_) : 1;
    if (limit_ * peak > ceiling_) limit_ = ceiling_ / peak;
    const double fade = fade_.step();
    for (int c = 0; c < channels(); ++c) {
      sound(c)[n] = fade * std::clamp(volume * limit_ * sound(c)[n], -ceiling_, ceiling_);
    }
  }
}

// Whether all that follows the guard would change nothing, as is usual.
bool OutputStage::is_transparent(int frames) noexcept {
  bool over = false;
  for (int c = 0; c < channels(); ++c) {
    for (int n = 0; n < frames; ++n) over |= std::abs(sound(c)[n]) > ceiling_;
  }
  return !over && limit_ == 1 && volume_.resting_at(1) && fade_.resting_at(1);
}

void OutputStage::reset() noexcept {
  for (LoudnessGuard& guard : guards_) guard.reset();
  volume_ = Ramp(ramp_frames_, wanted_volume_.load(std::memory_order_relaxed));
  fade_ = Ramp(ramp_frames_, 0);
  limit_ = 1;
}

void OutputStage::Ramp::aim_at(double aim) noexcept {
  if (aim == aim_) return;
  const double now = aim_ - slope_ * left_;
  aim_ = aim;
  slope_ = (aim - now) / length_;
  left_ = length_;
}

}  // namespace harken
