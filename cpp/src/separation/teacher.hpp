// Teaches the head model how each direction sounds, and each source where its voice lies.
//
// A mixture that learns from its own posteriors drifts until one source holds everything. So each
// bin is assigned by the sphere's two ears, and by who holds the frame. Half of that last judgement
// is the localizer's, which owes nothing to what has been learned. Only the constructor allocates.
#pragma once

#include "separation/angles.hpp"
#include "separation/source.hpp"
#include "separation/spectrum.hpp"

namespace harken {

class Teacher {
 public:
  // Between two lessons.
  static constexpr float step_seconds = 0.02F;

  explicit Teacher(const SeparatorLayout& layout);

  // After each of the localizer's steps. Sets each source's `located`.
  static void credit_onsets(const Lateral& evidence, const Sources& sources) noexcept;

  // After the sources have been classified. Sets their `responsibility` and their voice.
  void teach(const Spectrum& spectrum, const Sources& sources, HeadModel& head) noexcept;

 private:
  void assign(const Spectrum& spectrum, const Sources& sources) noexcept;
  void learn_voice(Source& source) const noexcept;

  SeparatorLayout layout_;
  Bins loudness_;  // scratch: the power over the usual, up to a limit
  Bins total_;
  Bins weight_;
  Bins scale_;
};

}  // namespace harken
