// One frame of the microphones, and how loud each of its bins is beside what is usual there.
//
// The usual power and the background are running quantiles. They move by a bounded factor in each
// frame, so a bang, however loud, hardly moves them. Only the constructor allocates.
#pragma once

#include "separation/bin_matrices.hpp"
#include "separation/layout.hpp"

namespace harken {

struct Spectrum {
  // Keeps quotients finite in digital silence.
  static constexpr float least_power = 1e-24F;

  explicit Spectrum(const SeparatorLayout& layout);

  // Derives the rest from `microphones`.
  void update() noexcept;
  void reset() noexcept;

  BinVectors microphones;  // the left ear's, the right ear's, and then any others
  Bins power;              // their mean
  Bins usual;
  Bins background;       // as in the pauses of speech
  bool silent = true;    // digitally
  float prominence = 0;  // of the whole frame: from 0 in a pause, to 1 near the talkers' level
  Bins audible;          // from 0 far below the usual power, to 1 above it
  BinMatrices outer;     // x x^H of the microphones, over their power

 private:
  int first_speech_bin_;
  int speech_bins_;
  float hop_seconds_;
  float level_ = 0;    // a high quantile of the frames' power, which outlasts a pause
  float seconds_ = 0;  // of sound so far
};

}  // namespace harken
