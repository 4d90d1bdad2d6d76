// Appends each sample of the decoder's input to a segment: the neural data as components, and each
// talker's envelope as speech features.
#pragma once

#include <vector>

#include "decoders/likelihood/learning/segment.hpp"

namespace harken {

template <class Real>
struct LearnerSample {
  const Real* neural;  // with every channel, or null if it is not to be learned from
  const Real* envelopes;
  const double* speaking;  // 1 or 0 for each talker
  int attended;            // -1 unless a user has labelled it
};

class FeatureExtractor {
 public:
  // `projection` is (channels, components).
  FeatureExtractor(const LearnerShape& shape, RowMatrix projection, double rate);

  template <class Real>
  void add(const LearnerSample<Real>& sample, Segment& segment) noexcept;

  void reset() noexcept;

 private:
  struct Talker {
    SpeechFeatures features;
    double last_envelope = 0;
    double difference_power = 0;  // the running mean square of the envelope's first difference
  };

  void add_speech(int talker, double envelope, bool speaking, Segment& segment) noexcept;
  void limit_outlier(RowMatrix::RowXpr components) noexcept;

  int taps_;
  double rate_;
  RowMatrix projection_;
  RowVector channels_;
  std::vector<Talker> talkers_;
  double samples_ = 0;
  double neural_samples_ = 0;
  double mean_log_power_ = 0;  // of the components
  int since_gap_ = 0;          // samples, up to `taps_`
};

}  // namespace harken
