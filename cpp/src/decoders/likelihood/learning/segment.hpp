// A buffer for ten seconds of both signals, with enough history for every filter and delay.
//
// Times count samples from the segment's start, and may be negative. A segment's neural data end
// `reach` samples before its speech does, so that they can be paired with speech on either side.
#pragma once

#include <vector>

#include "decoders/likelihood/learning/algebra.hpp"
#include "decoders/likelihood/learning/shape.hpp"
#include "speech/speech_features.hpp"

namespace harken {

class Segment {
 public:
  static constexpr int most_seconds = 10;

  // What is known of a sample beside its signals.
  struct Annotation {
    bool usable = false;  // no gap lies within the whitening filter's length
    int attended = -1;    // as a user has labelled it
  };

  explicit Segment(const LearnerShape& shape);

  // Appends a sample of zeros, which the caller fills in through the next four.
  void append() noexcept;
  RowMatrix::RowXpr newest_neural() noexcept { return neural_.row(end_ - 1); }
  double* newest_features(int talker) noexcept { return features_[talker].row(end_ - 1).data(); }
  double& newest_difference() noexcept { return differences_[end_ - 1]; }
  Annotation& newest_annotation() noexcept { return annotations_[end_ - 1]; }

  // Empties it. Its history is then the end of `previous`, or silence if that is null.
  void restart(const Segment* previous) noexcept;

  int length() const noexcept { return end_ - history_; }
  bool full() const noexcept { return end_ == neural_.rows(); }

  // The work goes a second at a time. The last second may be short.
  int seconds() const noexcept { return (length() + shape_.second - 1) / shape_.second; }
  int samples_in(int second) const noexcept;

  // (count, components)
  MatrixView neural(int time, int count) const noexcept;

  // (count, lags * features): in each row the features up to that time, oldest first.
  MatrixView lagged_features(int talker, int time, int count) const noexcept;

  // (count, 2 reach + 1): the envelopes' summed first difference around each time, earliest first.
  MatrixView lagged_differences(int time, int count) const noexcept;

  const Annotation& annotation(int time) const noexcept { return annotations_[row(time)]; }

 private:
  int row(int time) const noexcept { return history_ - shape_.reach + time; }

  LearnerShape shape_;
  int history_;  // rows before the start
  int end_;
  RowMatrix neural_;
  std::vector<RowMatrix> features_;  // for each talker
  std::vector<double> differences_;
  std::vector<Annotation> annotations_;
};

}  // namespace harken
