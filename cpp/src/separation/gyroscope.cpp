#include "separation/gyroscope.hpp"

#include <algorithm>
#include <cmath>

#include "separation/localizer.hpp"

namespace harken {
namespace {

// What the yaw takes of a pull at once, and in each later second.
constexpr float proportional_gain = 0.5F;
constexpr float integral_gain = 0.03F;

constexpr float most_drift = 2.0F;  // degrees a second

// Degrees. A reading that shows a larger turn, which the sound does not bear out, has another zero.
constexpr float most_unheard = 90.0F;

}  // namespace

std::optional<float> Gyroscope::step(float reading, float yaw) noexcept {
  yaw_ -= drift_ * Localizer::step_seconds;
  if (!std::isfinite(reading)) return std::nullopt;
  const float turn = wrapped(reading - reading_.value_or(reading));
  yaw_ = wrapped(yaw_ + turn);
  const bool restarted = std::min(std::abs(turn), std::abs(wrapped(yaw_ - yaw))) > most_unheard;
  if (!reading_ || restarted) yaw_ = yaw;
  reading_ = reading;
  return yaw_;
}

void Gyroscope::correct(float pull) noexcept {
  yaw_ -= proportional_gain * pull;
  drift_ = std::clamp(drift_ + integral_gain * pull, -most_drift, most_drift);
}

}  // namespace harken
