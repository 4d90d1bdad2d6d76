// Turns each sample of the decoder's input into what a passage holds.
#pragma once

#include <vector>

#include "decoders/likelihood/learning/passage.hpp"

namespace harken {

class Intake {
 public:
  // One sample. `neural` has every channel, or is null if the data are not to be learned from.
  // `speaking` has 1 or 0 for each talker, and `attended` is -1 unless a user has said.
  template <class Real>
  struct Sample {
    const Real* neural;
    const Real* envelopes;
    const double* speaking;
    int attended;
  };

  // `projection` is (channels, components).
  Intake(const LearnerShape& shape, Matrix projection, double rate);

  template <class Real>
  void add(const Sample<Real>& sample, Passage& passage) noexcept;

  void reset() noexcept;

 private:
  struct Talker {
    SpeechFeatures features;
    double last = 0;          // envelope
    double change_power = 0;  // its running mean
  };

  void add_speech(int talker, double envelope, bool speaking, Passage& passage) noexcept;
  void limit(Target components) noexcept;

  int taps_;
  double rate_;
  Matrix projection_;
  Matrix channels_;
  std::vector<Talker> talkers_;
  double samples_ = 0;
  double present_ = 0;    // samples with neural data
  double log_power_ = 0;  // their running mean
  int unbroken_ = 0;
};

}  // namespace harken
