#include "separation/own_voice.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

constexpr float lowest_voiced = 100.0F;  // Hz
constexpr float highest_voiced = 1500.0F;

// Seconds.
constexpr float voice_smoothing = 0.025F;
constexpr float voice_hold = 0.2F;
constexpr float voice_echo = 0.7F;
constexpr float longest_soft = 0.5F;  // for which a phrase goes on without a loud sound
constexpr float taking_part = 30.0F;
constexpr float voice_settling = 2.0F;

// Decibels by which the power in phase exceeds that out of phase.
constexpr float masking_dryness = 8.0F;
constexpr float least_dryness = 9.5F;
constexpr float sure_dryness = 13.0F;    // for a first word
constexpr float others_dryness = 11.0F;  // under this, a frame shows how loud others are

// Decibels beside the others' level. The bar is lower for a wearer who takes part in the talk,
// which is one who has lately passed the first, and lower still in the middle of a phrase.
constexpr float surely_over = 7.0F;
constexpr float again_over = 2.5F;
constexpr float goes_on_under = 12.0F;

// Decibels a second by which the others' level moves. It is exceeded 3 % of the time.
constexpr float others_rise = 15.0F;
constexpr float others_fall = 0.45F;
constexpr float others_creep = 0.3F;  // in dry frames, so that no talker is the wearer for ever

float decibels(float power) noexcept { return 10 * std::log10(power + Spectrum::least_power); }

}  // namespace

OwnVoiceDetector::OwnVoiceDetector(const SeparatorLayout& layout)
    : first_bin_(layout.bin_at(lowest_voiced)),
      hop_seconds_(layout.hop_seconds()),
      step_(layout.step_for(voice_smoothing)),
      product_(layout.bin_at(highest_voiced) - first_bin_),
      agreement_(product_.size()) {
  reset();
}

void OwnVoiceDetector::update(const Spectrum& spectrum) noexcept {
  const BinVectors& x = spectrum.microphones;
  const auto band = [&](const auto& bins) { return bins.segment(first_bin_, product_.size()); };
  product_ = band(x.power(0).sqrt() * x.power(1).sqrt());
  agreement_ = band(x.re(0) * x.re(1) + x.im(0) * x.im(1));
  in_phase_ += step_ * ((product_ + agreement_).sum() - in_phase_);
  out_of_phase_ += step_ * ((product_ - agreement_).max(0.0F).sum() - out_of_phase_);
  since_ = std::min(since_ + hop_seconds_, voice_echo);
  since_loud_ = std::min(since_loud_ + hop_seconds_, longest_soft);
  since_sure_ = std::min(since_sure_ + hop_seconds_, taking_part);
  if (in_phase_ < Spectrum::least_power) return;

  const float level = decibels(in_phase_);
  const float dryness = level - decibels(out_of_phase_);
  if (seconds_ < voice_settling) {
    seconds_ += hop_seconds_;
    others_ = std::max(others_, dryness < others_dryness ? level : level - surely_over / 2);
  } else if (dryness < others_dryness) {
    others_ += hop_seconds_ * (level > others_ ? others_rise : -others_fall);
  } else if (level > others_) {
    others_ += hop_seconds_ * others_creep;
  }
  if (dryness < least_dryness) return;
  const float over = level - others_;
  if (over > surely_over && dryness > sure_dryness) since_sure_ = 0;
  if (since_sure_ >= taking_part) return;
  if (over > again_over) since_loud_ = 0;
  const bool goes_on = speaking() && since_loud_ < longest_soft && over > -goes_on_under;
  if (over > again_over || goes_on) since_ = 0;
}

bool OwnVoiceDetector::masking() const noexcept {
  return speaking() && level() - decibels(out_of_phase_) > masking_dryness;
}

float OwnVoiceDetector::level() const noexcept { return decibels(in_phase_); }
bool OwnVoiceDetector::speaking() const noexcept { return since_ < voice_hold; }
bool OwnVoiceDetector::echoing() const noexcept { return since_ < voice_echo; }

void OwnVoiceDetector::reset() noexcept {
  in_phase_ = out_of_phase_ = seconds_ = 0;
  others_ = decibels(0);
  since_ = voice_echo;
  since_loud_ = longest_soft;
  since_sure_ = taking_part;
}

}  // namespace harken
