#include "decoders/likelihood/learning/passage.hpp"

#include <algorithm>

namespace harken {
namespace {

constexpr int features = SpeechFeatures::count;

}  // namespace

Passage::Passage(const LearnerShape& shape)
    : talkers_(shape.talkers),
      lags_(shape.lags),
      reach_(shape.reach),
      past_(std::max(shape.lags, shape.taps) + 2 * shape.reach),
      end_(past_),
      neural_(past_ + most_seconds * shape.second, shape.components),
      features_(static_cast<std::size_t>(talkers_) * neural_.rows() * features),
      changes_(neural_.rows()),
      marks_(neural_.rows()) {}

void Passage::grow() noexcept {
  ++end_;
  std::fill_n(&neural_(end_ - 1, 0), neural_.columns(), 0.0);
  for (int talker = 0; talker < talkers_; ++talker) {
    std::fill_n(newest_features(talker), features, 0.0);
  }
  newest_change() = 0;
  newest_mark() = {};
}

void Passage::follow(const Passage* before) noexcept {
  end_ = 0;
  while (end_ < past_) grow();
  if (before == nullptr) return;
  const int first = before->end_ - past_;
  copy(neural_, before->neural_[0].row_range(first, past_));
  for (int talker = 0; talker < talkers_; ++talker) {
    std::copy_n(&before->features_[(talker * neural_.rows() + first) * features], past_ * features,
                features_at(talker, 0));
  }
  std::copy_n(&before->changes_[first], past_, changes_.begin());
  std::copy_n(&before->marks_[first], past_, marks_.begin());
}

View Passage::lagged_features(int talker, int time, int count) const noexcept {
  const int oldest = talker * neural_.rows() + row(time) - (lags_ - 1);
  return {{&features_[oldest * features], count, lags_ * features, features, 1}};
}

View Passage::nearby_changes(int time, int count) const noexcept {
  return {{&changes_[row(time) - reach_], count, 2 * reach_ + 1, 1, 1}};
}

double* Passage::features_at(int talker, int row) noexcept {
  return &features_[(talker * neural_.rows() + row) * features];
}

}  // namespace harken
