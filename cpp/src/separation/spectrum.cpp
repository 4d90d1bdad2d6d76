#include "separation/spectrum.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

// In nepers a second. A quantile is exceeded about fall / (rise + fall) of the time.
constexpr float usual_rise = 6.0F;
constexpr float usual_fall = 1.5F;
constexpr float level_rise = 5.0F;
constexpr float level_fall = 0.08F;
constexpr float background_rise = 0.5F;
constexpr float background_fall = 3.0F;

constexpr float settling_seconds = 2.0F;  // until then they move faster
constexpr float half_audible = 0.3F;      // of the usual power
constexpr float over_background = 40.0F;
constexpr float half_prominent = 0.005F;  // of the talkers' level

}  // namespace

Spectrum::Spectrum(const SeparatorLayout& layout)
    : microphones(layout.microphones, layout.bins),
      power(layout.bins),
      usual(layout.bins),
      background(layout.bins),
      audible(layout.bins),
      outer(layout.microphones, layout.bins),
      first_speech_bin_(layout.first_speech_bin),
      speech_bins_(layout.speech_bins),
      hop_seconds_(layout.hop_seconds()) {
  reset();
}

void Spectrum::update() noexcept {
  outer.set_outer(microphones, least_power, power);
  silent = power.maxCoeff() < 2 * least_power;
  if (silent) {
    audible.setZero();
    prominence = 0;
    return;
  }

  if (seconds_ == 0) background = usual = power;
  seconds_ = std::min(seconds_ + hop_seconds_, settling_seconds);
  const float step = hop_seconds_ * std::pow(settling_seconds / (seconds_ + 0.1F), 1.5F);
  const auto follow = [&](Bins& quantile, float rise, float fall) {
    quantile = power.max(std::exp(-fall * step) * quantile).min(std::exp(rise * step) * quantile);
  };
  follow(usual, usual_rise, usual_fall);
  follow(background, background_rise, background_fall);

  // Sound far above the background is prominent too, so a loud noise leaves no deafness behind.
  const auto of_speech = [&](const Bins& bins) {
    return bins.segment(first_speech_bin_, speech_bins_).sum();
  };
  const float whole = of_speech(power);
  if (seconds_ < settling_seconds) level_ = of_speech(usual);
  level_ = std::clamp(whole, std::exp(-level_fall * step) * level_,
                      std::exp(level_rise * step) * level_);
  prominence =
      whole / (whole + std::min(half_prominent * level_, over_background * of_speech(background)));

  audible = power / (power + half_audible * usual);
}

void Spectrum::reset() noexcept {
  usual.setConstant(least_power);
  background = usual;
  level_ = seconds_ = 0;
}

}  // namespace harken
