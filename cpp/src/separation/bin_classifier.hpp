// Which source holds each bin of a frame: a mixture of complex angular central Gaussians (Ito,
// Araki and Nakatani 2016).
//
// With M microphones, the likelihood of x under a source is  1 / (det R  (x^H R^-1 x)^M),  whatever
// its level. The prior is the product of three things: the source's share of the frame before, its
// share of this bin lately, and how far its voice tends to lie in this bin. The last matters most
// at the lowest tones, to which a head is too small to give a direction. Only the constructor
// allocates.
#pragma once

#include "separation/source.hpp"
#include "separation/spectrum.hpp"

namespace harken {

class BinClassifier {
 public:
  explicit BinClassifier(const SeparatorLayout& layout);

  // Sets each source's `size`, `posterior` and `share`.
  void classify(const Spectrum& spectrum, const Sources& sources) noexcept;

 private:
  kernels::SpatialMixture kernel_ = kernels::select<kernels::SpatialMixture>();
  SeparatorLayout layout_;
  Bins echoes_;  // scratch
};

}  // namespace harken
