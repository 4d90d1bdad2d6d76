// Teaches the head model how each direction sounds, and each source where its voice lies.
//
// Bins are assigned to sources for this by the sphere's two ears and by who holds the frame, never
// by the learned covariances. A mixture that learns from its own posteriors drifts until one
// source holds everything. Only the constructor allocates.
#pragma once

#include "separation/source.hpp"
#include "separation/spectrum.hpp"

namespace harken {

class Teacher {
 public:
  // Between two lessons.
  static constexpr float step_seconds = 0.01F;

  explicit Teacher(const SeparatorLayout& layout);

  // After the sources have been classified. Sets their `responsibility` and their voice.
  void teach(const Spectrum& spectrum, const Sources& sources, HeadModel& head) noexcept;

 private:
  void assign(const Spectrum& spectrum, const Sources& sources, const HeadModel& head) noexcept;

  int undirected_bins_;
  BinMatrices ears_outer_;  // scratch
  Bins total_;
  Bins weight_;
  Bins scale_;
};

}  // namespace harken
