// The multichannel Wiener filter: each source's part of the two ears' microphones.
//
// With the covariance of the microphones  C = sum of v_k R_k,  source k is  v_k R_k C^-1 x.  Each
// power v_k is a short running mean of what the classifier gives the source, plus its echoes, so
// the filter is new in every frame. It can therefore cancel more talkers than there are
// microphones. No part gets over twice the power that the ear has in that bin, since wind on
// another microphone would otherwise reach it. Only the constructor allocates.
#pragma once

#include "separation/source.hpp"
#include "separation/spectrum.hpp"

namespace harken {

class WienerFilter {
 public:
  explicit WienerFilter(const SeparatorLayout& layout);

  // After the sources have been classified. Sets their `at_ears`, and the powers.
  void filter(const Spectrum& spectrum, const Sources& sources) noexcept;

 private:
  void update_power(const Spectrum& spectrum, Source& source) noexcept;

  kernels::SpatialMixture kernel_ = kernels::select<kernels::SpatialMixture>();
  float power_step_;
  float feedback_step_;
  float echo_step_;
  float neighbour_step_;

  Bins scale_;  // scratch
  Bins work_;
};

}  // namespace harken
