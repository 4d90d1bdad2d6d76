// Algebra on small Hermitian matrices, one for each frequency bin, with the bins side by side in
// vectors.
//
// The matrices are stored as (tiles, size, size, tile_bins). For i >= j, entry (i, j) holds the
// real part of H_ij, and for i > j entry (j, i) holds its imaginary part. Complex vectors are
// stored as (size, 2, bins), with the real parts first. The corner of a matrix is its first two
// rows and columns.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

inline constexpr int tile_bins = padded<float>(1);
inline constexpr int largest_hermitian = 8;

struct Hermitian {
  struct Shape {
    int size;  // from 2 to largest_hermitian
    int bins;  // a multiple of tile_bins
  };

  // The power is the mean of |x|^2 plus `floor`, and H = x x^H over that.
  void (*outer)(Shape shape, float floor, const float* x, float* power, float* h) noexcept;

  // The trace of the corner of H times a matrix of size 2, in each bin.
  void (*corner_trace)(Shape shape, const float* h, const float* corner, float* traces) noexcept;

  // H = keep H + weight A, with both factors by bin. Without `keep`, H is overwritten. A may be H.
  void (*blend)(Shape shape, const float* keep, float* h, const float* weight,
                const float* a) noexcept;

  // It first adds `loading` times the mean of H_00, H_11 and H_ii to each H_ii, so that any
  // positive semi-definite matrix with a corner other than zero will do.
  void (*invert)(Shape shape, float loading, const float* h, float* inverse,
                 float* determinants) noexcept;

  // The covariance whose corner is `corner`, and in which the other entries of a vector depend on
  // the first two as they do under H: the same regression, and the same error.
  void (*replace_corner)(Shape shape, float loading, const float* h, const float* corner,
                         float* result) noexcept;

  template <InstructionSet Set>
  static Hermitian compiled() noexcept;
};

}  // namespace harken::kernels
