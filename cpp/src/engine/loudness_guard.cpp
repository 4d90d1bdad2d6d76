#include "engine/loudness_guard.hpp"

#include <algorithm>

namespace harken {
namespace {

constexpr double average_seconds = 0.016;
constexpr double spending_seconds = 0.0005;
constexpr double past_seconds = 0.01;
constexpr double slack = 0.25;  // of the unprocessed energy
constexpr double burst = 0.33;  // 1 + slack + burst is just under 2 dB

}  // namespace

LoudnessGuard::LoudnessGuard(double rate, int delay)
    : delayed_(delay > 0),
      decay_(std::exp(-1 / (average_seconds * rate))),
      spending_(-std::expm1(-1 / (spending_seconds * rate))),
      latest_(delayed_ ? delay : static_cast<int>(std::ceil(past_seconds * rate))),
      rest_(latest_.size() + 1) {}

void LoudnessGuard::process(double* sound, const double* cut, int frames) noexcept {
  // In locals, these stay in registers.
  double allowed = allowed_;
  double wanted = wanted_;
  double tokens = tokens_;
  for (int n = 0; n < frames; ++n) {
    const double now = sound_or_silence(sound[n]);
    const double x = delayed_ ? latest_[position_] : now;
    latest_[position_++] = now;
    lap_ += now * now;
    const double energy = lap_ + rest_[position_];
    if (position_ == static_cast<int>(latest_.size())) sum_lap();

    const double d = sound_or_silence(cut[n]);
    allowed = decay_ * allowed + (2 * d + slack * x) * x;
    wanted = decay_ * wanted + d * d;
    double y = x;
    if (allowed >= wanted) {
      y -= d;
    } else if (allowed > 0) {
      y -= allowed / wanted * d;
    }

    const double earned = (1 + slack) * x * x;
    const double most = earned + spending_ * tokens;
    if (y * y > most) y = std::copysign(std::sqrt(std::max(most, 0.0)), y);
    tokens = std::min(tokens + (earned - y * y), burst * energy);
    sound[n] = y;
  }
  allowed_ = allowed;
  wanted_ = wanted;
  tokens_ = tokens;
}

void LoudnessGuard::sum_lap() noexcept {
  double sum = 0;
  for (; position_ > 0; --position_) {
    sum += latest_[position_ - 1] * latest_[position_ - 1];
    rest_[position_ - 1] = sum;
  }
  lap_ = 0;
}

void LoudnessGuard::reset() noexcept {
  std::fill(latest_.begin(), latest_.end(), 0.0);
  std::fill(rest_.begin(), rest_.end(), 0.0);
  position_ = 0;
  lap_ = allowed_ = wanted_ = tokens_ = 0;
}

}  // namespace harken
