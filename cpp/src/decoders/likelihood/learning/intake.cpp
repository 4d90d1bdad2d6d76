#include "decoders/likelihood/learning/intake.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double memory_seconds = 20;
constexpr double largest_power = 100;  // times the usual: blinks pass, and electrode pops shrink

}  // namespace

Intake::Intake(const LearnerShape& shape, Matrix projection, double rate)
    : taps_(shape.taps),
      rate_(rate),
      projection_(std::move(projection)),
      channels_(1, projection_.rows()),
      talkers_(shape.talkers, Talker{SpeechFeatures(rate)}) {}

template <class Real>
void Intake::add(const Sample<Real>& sample, Passage& passage) noexcept {
  passage.grow();
  ++samples_;
  for (int talker = 0; talker < static_cast<int>(talkers_.size()); ++talker) {
    const auto envelope = static_cast<double>(sample.envelopes[talker]);
    add_speech(talker, envelope, sample.speaking[talker] > 0, passage);
  }
  unbroken_ = sample.neural != nullptr ? std::min(unbroken_ + 1, taps_) : 0;
  passage.newest_mark() = {unbroken_ == taps_, sample.attended};
  if (sample.neural == nullptr) return;
  std::copy_n(sample.neural, channels_.columns(), &channels_(0, 0));
  add_product(passage.newest_neural(), channels_, projection_);
  limit(passage.newest_neural());
}

// The features of a silent talker are those of their noise, which nobody hears.
void Intake::add_speech(int index, double envelope, bool speaking, Passage& passage) noexcept {
  Talker& talker = talkers_[index];
  const SpeechFeatures::Values features = talker.features.step(envelope);
  const double change = samples_ > 1 ? envelope - talker.last : 0;
  talker.last = envelope;
  talker.change_power +=
      (change * change - talker.change_power) / std::min(samples_, memory_seconds * rate_);
  if (!speaking) return;
  std::copy(features.begin(), features.end(), passage.newest_features(index));
  if (talker.change_power > 0) passage.newest_change() += change / std::sqrt(talker.change_power);
}

void Intake::limit(Target components) noexcept {
  const double power = dot(components, components);
  if (!std::isnormal(power)) {
    std::fill_n(components.data, components.columns, 0.0);
    return;
  }
  log_power_ += (std::log(power) - log_power_) / std::min(++present_, memory_seconds * rate_);
  const double most = largest_power * std::exp(log_power_);
  if (power > most) copy(components, components, std::sqrt(most / power));
}

void Intake::reset() noexcept {
  std::fill(talkers_.begin(), talkers_.end(), Talker{SpeechFeatures(rate_)});
  samples_ = present_ = log_power_ = 0;
  unbroken_ = 0;
}

template void Intake::add(const Sample<float>&, Passage&) noexcept;
template void Intake::add(const Sample<double>&, Passage&) noexcept;

}  // namespace harken
