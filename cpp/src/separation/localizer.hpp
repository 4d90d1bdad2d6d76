// The likelihood of each direction of arrival, from the onsets at the two ears.
//
// An onset reaches the ears before its echoes do, so only bins whose power has just risen count.
// In each, the ears' two values are whitened against a diffuse field and scaled to length 1. With
// z that vector and a the sphere's for a direction, the likelihood is exp(concentration |a^H z|^2),
// a complex Watson density, mixed with a uniform one for bins that belong to something else.
// Only the constructor allocates.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "kernels/spatial_mixture.hpp"
#include "separation/angles.hpp"
#include "separation/spectrum.hpp"

namespace harken {

class Localizer {
 public:
  // Between two looks at the sound.
  static constexpr float step_seconds = 0.02F;

  explicit Localizer(const SeparatorLayout& layout);

  // The log-likelihood of each direction, against that of a diffuse field. It fades in a pause,
  // where the onsets are those of the background.
  Lateral locate(const Spectrum& spectrum) noexcept;

  void reset() noexcept { recent_.setZero(); }

 private:
  // A pair of ear signals as a point on the unit sphere (its Stokes vector), in which their common
  // phase and level are gone. For two such points, |a^H z|^2 is half of one plus their dot product.
  using Point = std::array<float, 3>;
  Point point_of(int bin, std::complex<float> left, std::complex<float> right) const noexcept;

  static_assert(kernels::SpatialMixture::directions == lateral_cells);
  using Cells = Eigen::Array<float, kernels::SpatialMixture::padded_directions, 1>;
  using Points = Eigen::Array<float, Cells::SizeAtCompileTime, 3>;

  kernels::SpatialMixture kernel_ = kernels::select<kernels::SpatialMixture>();
  int first_bin_;
  int bins_;
  float bin_weight_;              // neighbouring bins of a padded transform say the same
  Bins whitening_;                // the gain of left minus right, beside that of left plus right
  std::vector<Points> expected_;  // by bin, each direction's point times half the concentration
  Bins recent_;                   // power
  Bins onsets_;                   // scratch
};

}  // namespace harken
