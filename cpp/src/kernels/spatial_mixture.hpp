// The separator's inner loops, over several sources at once. The layouts are those of
// hermitian.hpp.
#pragma once

#include "kernels/hermitian.hpp"

namespace harken::kernels {

struct SpatialMixture {
  // A source's arrays, each by bin. separation/source.hpp explains them.
  struct Source {
    const float* covariance;
    const float* precision;
    const float* volume;
    const float* weight;
    float* size;
    float* posterior;
    float* at_ears;
  };

  // Sets each size to the trace of the precision times `outer`, over the matrices' size M. Takes
  // the posteriors as priors, multiplies them by (size volume)^-M, and makes them add up to 1.
  void (*classify)(Hermitian::Shape shape, const float* outer, const Source* sources,
                   int count) noexcept;

  // Sets `at_ears` to the first two entries of  weight R C^-1 x,  where R is a source's covariance
  // and C the sum of all weight R, loaded as for Hermitian::invert. An entry with over `headroom`
  // times the power of x's is divided by that excess.
  void (*filter)(Hermitian::Shape shape, float loading, float headroom, const float* x,
                 const Source* sources, int count) noexcept;

  // Adds  weight log((1 - outliers) d / mean(d) + outliers)  to each `total`, where
  // d = exp(heard . expected) and the mean is over the first `directions`. `expected` is
  // (3, padded_directions).
  static constexpr int directions = 37;
  static constexpr int padded_directions = 40;
  void (*locate)(const float* heard, const float* expected, float outliers, float weight,
                 float* total) noexcept;

  template <InstructionSet Set>
  static SpatialMixture compiled() noexcept;
};

}  // namespace harken::kernels
