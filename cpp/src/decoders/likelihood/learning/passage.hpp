// Ten seconds of both signals, with enough of what came before for every filter and delay.
//
// Times count samples from the passage's start, and may be negative. The neural data that belong
// to a passage end `reach` samples before its speech does, so that they can be paired with speech
// on either side.
#pragma once

#include <vector>

#include "decoders/likelihood/learning/matrix.hpp"
#include "decoders/likelihood/learning/shape.hpp"
#include "speech/speech_features.hpp"

namespace harken {

class Passage {
 public:
  static constexpr int most_seconds = 10;

  // What is known of a sample beside its signals.
  struct Mark {
    bool usable = false;  // no gap lies within the whitening's reach
    int attended = -1;    // as a user has labelled it
  };

  explicit Passage(const LearnerShape& shape);

  // Appends a sample of zeros, which the next four fill in.
  void grow() noexcept;
  Target newest_neural() noexcept { return neural_[0].row_range(end_ - 1, 1); }
  double* newest_features(int talker) noexcept { return features_at(talker, end_ - 1); }
  double& newest_change() noexcept { return changes_[end_ - 1]; }
  Mark& newest_mark() noexcept { return marks_[end_ - 1]; }

  // Empties it, and takes over the end of `before` as its past; null for silence.
  void follow(const Passage* before) noexcept;

  int length() const noexcept { return end_ - past_; }
  bool full() const noexcept { return end_ == neural_.rows(); }

  // (count, components)
  View neural(int time, int count) const noexcept { return neural_[0].row_range(row(time), count); }

  // (count, lags * features): in each row the features up to that time, oldest first.
  View lagged_features(int talker, int time, int count) const noexcept;

  // (count, 2 reach + 1): the envelopes' summed change around each time, earliest first.
  View nearby_changes(int time, int count) const noexcept;

  const Mark& mark(int time) const noexcept { return marks_[row(time)]; }

 private:
  int row(int time) const noexcept { return past_ - reach_ + time; }
  double* features_at(int talker, int row) noexcept;

  int talkers_;
  int lags_;
  int reach_;
  int past_;  // rows before the start
  int end_;
  Matrix neural_;
  std::vector<double> features_;  // (talkers, rows, features)
  std::vector<double> changes_;
  std::vector<Mark> marks_;
};

}  // namespace harken
