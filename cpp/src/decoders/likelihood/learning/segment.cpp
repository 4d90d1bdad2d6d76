#include "decoders/likelihood/learning/segment.hpp"

#include <algorithm>

namespace harken {

Segment::Segment(const LearnerShape& shape)
    : shape_(shape),
      history_(std::max(shape.lags, shape.taps) + 2 * shape.reach),
      end_(history_),
      neural_(RowMatrix::Zero(history_ + most_seconds * shape.second, shape.components)),
      features_(shape.talkers, RowMatrix::Zero(neural_.rows(), n_features)),
      differences_(neural_.rows()),
      annotations_(neural_.rows()) {}

void Segment::append() noexcept {
  neural_.row(end_).setZero();
  for (RowMatrix& of_talker : features_) of_talker.row(end_).setZero();
  differences_[end_] = 0;
  annotations_[end_] = {};
  ++end_;
}

void Segment::restart(const Segment* previous) noexcept {
  end_ = 0;
  while (end_ < history_) append();
  if (previous == nullptr) return;
  const int first = previous->end_ - history_;
  neural_.topRows(history_) = previous->neural_.middleRows(first, history_);
  for (int talker = 0; talker < shape_.talkers; ++talker) {
    features_[talker].topRows(history_) = previous->features_[talker].middleRows(first, history_);
  }
  std::copy_n(&previous->differences_[first], history_, differences_.begin());
  std::copy_n(&previous->annotations_[first], history_, annotations_.begin());
}

int Segment::samples_in(int second) const noexcept {
  return std::min(shape_.second, length() - second * shape_.second);
}

MatrixView Segment::neural(int time, int count) const noexcept {
  return {neural_.row(row(time)).data(), count, neural_.cols(),
          Eigen::OuterStride<>(neural_.cols())};
}

MatrixView Segment::lagged_features(int talker, int time, int count) const noexcept {
  const double* oldest = features_[talker].row(row(time) - (shape_.lags - 1)).data();
  return {oldest, count, shape_.lags * n_features, Eigen::OuterStride<>(n_features)};
}

MatrixView Segment::lagged_differences(int time, int count) const noexcept {
  const double* earliest = &differences_[row(time) - shape_.reach];
  return {earliest, count, 2 * shape_.reach + 1, Eigen::OuterStride<>(1)};
}

}  // namespace harken
