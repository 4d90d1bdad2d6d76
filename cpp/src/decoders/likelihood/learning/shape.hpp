// The sizes that all parts of the learner share.
#pragma once

#include "speech/speech_features.hpp"

namespace harken {

inline constexpr int n_features = SpeechFeatures::count;

struct LearnerShape {
  int talkers;
  int components;  // of the neural data
  int taps;        // of the whitening filter
  int lags;        // of the response
  int courses;     // basis functions over lags and speech features, of which a response is made
  int directions;  // of the residual that the decoder keeps
  int second;      // samples in a second
  int reach;       // samples by which speech and neural data may be apart, either way
};

}  // namespace harken
