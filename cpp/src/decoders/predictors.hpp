// Richer features of each talker's speech than the envelope, such as band onsets, made causally.
//
// A frame of speech has every talker's envelope, then the first talker's predictors, then the
// second's, and so on. The model's `columns_` (2, features) says for each feature which value it
// takes (0 for the envelope, and predictors from 1), and whether only its rise since the last
// sample. Each is standardised over its last 30 s, so neither its unit nor a talker's level shows.
#pragma once

#include <utility>
#include <vector>

#include "decoders/decoder.hpp"
#include "signal/standardizer.hpp"

namespace harken {

class Predictors {
 public:
  // A model without `columns_` has no such features.
  static int count_in(Reader& reader);
  Predictors(Reader& reader, const Layout& layout);

  int count() const noexcept { return count_; }

  // Writes one talker's `count` features. Call it for each talker with every frame.
  template <class Real>
  void step(const Real* speech, int talker, Real* out) noexcept {
    for (int i = 0; i < count_; ++i) {
      Feature& feature = features_[talker * count_ + i];
      const auto value = static_cast<double>(speech[feature.source]);
      const double last = std::exchange(feature.last, value);
      const double rise = value > last ? value - last : 0;
      out[i] = static_cast<Real>(feature.scale.z_score(feature.rises ? rise : value));
    }
  }

  void reset() noexcept;

 private:
  struct Feature {
    int source;  // in a frame
    bool rises;
    Standardizer scale;
    double last = 0;
  };

  int count_;
  std::vector<Feature> features_;  // (talkers, count)
};

}  // namespace harken
