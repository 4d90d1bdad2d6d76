#include "engine/sample_clock.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double loop_seconds = 5;
constexpr double largest_drift = 0.02;
constexpr double recent_stamps = 4;
constexpr double jitter_step = 1.05;
constexpr double least_jitter = 1e-5;  // s

}  // namespace

void SampleClock::anchor(std::int64_t index, double time) noexcept {
  index_ = static_cast<double>(index);
  epoch_ = time;
  time_ = recent_error_ = last_error_ = 0;
  stamps_ = 1;
}

double SampleClock::tolerance() const noexcept {
  return std::max({0.75 * period_, 0.002, std::min(5 * jitter_, 0.25)});
}

bool SampleClock::saturated() const noexcept {
  return std::abs(period_ / nominal_period_ - 1) > 0.999 * largest_drift;
}

void SampleClock::observe(std::int64_t index, double time) noexcept {
  const double samples = static_cast<double>(index) - index_;
  const double late = error(index, time);
  const bool stray = std::abs(surprise(index, time)) > tolerance();
  const bool rough = std::abs(late - std::exchange(last_error_, late)) > jitter_;
  jitter_ = std::clamp(rough ? jitter_ * jitter_step : jitter_ / jitter_step, least_jitter, 1.0);
  if (stray || samples <= 0) return;

  // A critically damped second-order loop. The first stamps are plainly averaged, which is faster.
  const double step = std::min(samples * period_ / loop_seconds, 0.3);
  const double correction = std::max(2 * step, 1 / ++stamps_) * late;
  time_ += samples * period_ + correction;
  index_ += samples;
  period_ =
      std::clamp(period_ + step * step * late / samples, nominal_period_ * (1 - largest_drift),
                 nominal_period_ * (1 + largest_drift));
  recent_error_ += (late - recent_error_) / recent_stamps - correction;
  last_error_ -= correction;
}

}  // namespace harken
