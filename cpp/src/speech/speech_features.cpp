#include "speech/speech_features.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double slow_seconds = 30;
constexpr double centring_seconds = 2;
constexpr double adaptation_seconds = 0.1;
constexpr double level_floor = 0.1;
constexpr double adaptation_floor = 0.3;
constexpr double lift = 2.5;  // in root mean squares of the negative part
constexpr double least_variance = 1e-6;
constexpr double largest_feature = 8;  // speech after a long lull would be off the scale

// The slow means were those of a silent talker's noise if the last 0.1 s exceed them this much,
// which speech does not. Before they have settled, speech may.
constexpr double joining_ratio = 12;
constexpr double settling_seconds = 5;
constexpr double held_seconds = 0.5;  // after which a constant envelope is taken for a gap

double positive(double value) noexcept { return std::max(value, 0.0); }

// A mean that dies away stops at zero rather than among the slow denormal numbers.
void follow(double& mean, double value, double weight) noexcept {
  mean += weight * (value - mean);
  if (std::abs(mean) < 1e-200) mean = 0;
}

}  // namespace

double SpeechFeatures::weight(double seconds, std::int64_t samples) const noexcept {
  return 1 / std::max(1.0, std::min(seconds * rate_, static_cast<double>(samples)));
}

// A band-passed or standardised envelope is first lifted until it is seldom negative.
double SpeechFeatures::relative(double envelope, double slow) noexcept {
  const double negative = std::min(envelope, 0.0);
  follow(negative_power_, negative * negative, slow);
  const double lifted = positive(envelope + lift * std::sqrt(negative_power_));
  follow(mean_, lifted, slow);
  return mean_ > 0 ? lifted / mean_ : 0;
}

SpeechFeatures::Values SpeechFeatures::unscaled(double relative) noexcept {
  const double level = std::log(relative + level_floor);
  const double change = samples_ > 1 ? level - last_level_ : 0;
  const double growth = samples_ > 1 ? relative - last_relative_ : 0;
  last_level_ = level;
  last_relative_ = relative;
  const double fast = weight(adaptation_seconds, samples_);
  follow(recent_level_, level, fast);
  follow(recent_relative_, relative, fast);
  return {level, positive(change), positive(-change), positive(level - recent_level_),
          positive(growth) / (recent_relative_ + adaptation_floor)};
}

// Goes on as if all before had been digital silence.
void SpeechFeatures::forget_noise() noexcept {
  sounding_ = 0;
  last_relative_ = recent_relative_ = 0;
  last_level_ = recent_level_ = std::log(level_floor);
  centres_ = {last_level_};
}

SpeechFeatures::Values SpeechFeatures::step(double envelope) noexcept {
  envelope = std::clamp(envelope, -1e100, 1e100);  // its square must be finite
  if (recent_relative_ > joining_ratio &&
      static_cast<double>(sounding_) > settling_seconds * rate_) {
    forget_noise();
  }
  ++samples_;
  repeats_ = envelope == std::exchange(last_envelope_, envelope) ? repeats_ + 1 : 0;
  // Neither digital silence nor a gap says how loud a talker is, so the slow means wait them out.
  const bool sounds = envelope != 0 && static_cast<double>(repeats_) < held_seconds * rate_;
  const double slow = sounds ? weight(slow_seconds, ++sounding_) : 0;
  const double centring = weight(centring_seconds, samples_);
  Values features = unscaled(relative(envelope, slow));
  for (int i = 0; i < count; ++i) {
    follow(centres_[i], features[i], centring);
    const double centred = features[i] - centres_[i];
    follow(variances_[i], centred * centred, slow);
    const double scaled = centred / std::sqrt(variances_[i] + least_variance);
    // Nothing is left of a long silence but rounding, which would be denormal in float.
    features[i] =
        std::abs(scaled) < 1e-12 ? 0 : std::clamp(scaled, -largest_feature, largest_feature);
  }
  return features;
}

}  // namespace harken
