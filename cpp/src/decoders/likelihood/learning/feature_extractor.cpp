#include "decoders/likelihood/learning/feature_extractor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double memory_seconds = 20;
constexpr double largest_power = 100;  // times the usual: blinks pass, and electrode pops shrink

}  // namespace

FeatureExtractor::FeatureExtractor(const LearnerShape& shape, RowMatrix projection, double rate)
    : taps_(shape.taps),
      rate_(rate),
      projection_(std::move(projection)),
      channels_(RowVector::Zero(projection_.rows())),
      talkers_(shape.talkers, Talker{SpeechFeatures(rate)}) {}

template <class Real>
void FeatureExtractor::add(const LearnerSample<Real>& sample, Segment& segment) noexcept {
  segment.append();
  ++samples_;
  for (int talker = 0; talker < static_cast<int>(talkers_.size()); ++talker) {
    const auto envelope = static_cast<double>(sample.envelopes[talker]);
    add_speech(talker, envelope, sample.speaking[talker] > 0, segment);
  }
  since_gap_ = sample.neural != nullptr ? std::min(since_gap_ + 1, taps_) : 0;
  segment.newest_annotation() = {since_gap_ == taps_, sample.attended};
  if (sample.neural == nullptr) return;
  std::copy_n(sample.neural, channels_.size(), channels_.data());
  add_product(segment.newest_neural(), channels_, projection_);
  limit_outlier(segment.newest_neural());
}

// A silent talker's features stay zero: they would describe only noise, which nobody hears.
void FeatureExtractor::add_speech(int index, double envelope, bool speaking,
                                  Segment& segment) noexcept {
  Talker& talker = talkers_[index];
  const SpeechFeatures::Values features = talker.features.step(envelope);
  const double difference = samples_ > 1 ? envelope - talker.last_envelope : 0;
  talker.last_envelope = envelope;
  talker.difference_power += (difference * difference - talker.difference_power) /
                             std::min(samples_, memory_seconds * rate_);
  if (!speaking) return;
  std::copy(features.begin(), features.end(), segment.newest_features(index));
  if (talker.difference_power > 0) {
    segment.newest_difference() += difference / std::sqrt(talker.difference_power);
  }
}

void FeatureExtractor::limit_outlier(RowMatrix::RowXpr components) noexcept {
  const double power = components.squaredNorm();
  if (!std::isnormal(power)) {
    components.setZero();
    return;
  }
  ++neural_samples_;
  mean_log_power_ +=
      (std::log(power) - mean_log_power_) / std::min(neural_samples_, memory_seconds * rate_);
  const double most = largest_power * std::exp(mean_log_power_);
  if (power > most) components *= std::sqrt(most / power);
}

void FeatureExtractor::reset() noexcept {
  std::fill(talkers_.begin(), talkers_.end(), Talker{SpeechFeatures(rate_)});
  samples_ = neural_samples_ = mean_log_power_ = 0;
  since_gap_ = 0;
}

template void FeatureExtractor::add(const LearnerSample<float>&, Segment&) noexcept;
template void FeatureExtractor::add(const LearnerSample<double>&, Segment&) noexcept;

}  // namespace harken
