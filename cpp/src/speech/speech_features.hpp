// What the likelihood decoder takes from one talker's envelope, causally.
//
// With r the envelope over its mean of the last 30 s, and level = log(r + 0.1):
//   0  the level
//   1  its rise since the last sample
//   2  its fall since the last sample
//   3  its excess over its mean of the last 0.1 s
//   4  the rise of r, divided by 0.3 plus the mean of r over the last 0.1 s
// Each is centred on its last 2 s and scaled by its last 30 s, so no talker's loudness shows.
// The means over 30 s pass over silence and gaps, and start again when speech follows faint noise.
// The state is double for any Real, because an envelope may come in any unit.
#pragma once

#include <array>
#include <cstdint>

namespace harken {

class SpeechFeatures {
 public:
  static constexpr int count = 5;
  using Values = std::array<double, count>;

  explicit SpeechFeatures(double rate) noexcept : rate_(rate) {}

  Values step(double envelope) noexcept;
  void reset() noexcept { *this = SpeechFeatures(rate_); }

 private:
  // The weight of the newest sample in a mean over `seconds`, or over all samples if fewer.
  double weight(double seconds, std::int64_t samples) const noexcept;
  double relative(double envelope, double slow) noexcept;
  Values unscaled(double relative) noexcept;
  void forget_noise() noexcept;

  double rate_;
  std::int64_t samples_ = 0;
  std::int64_t sounding_ = 0;  // samples in the slow means
  std::int64_t repeats_ = 0;   // of the last envelope
  double last_envelope_ = 0;
  double negative_power_ = 0;
  double mean_ = 0;
  double last_relative_ = 0;
  double last_level_ = 0;
  double recent_relative_ = 0;
  double recent_level_ = 0;
  Values centres_{};
  Values variances_{};
};

}  // namespace harken
