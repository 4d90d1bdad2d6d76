// Keeps a Gram matrix up to date, and multiplies by a few of its columns.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

template <class Real>
struct Gram {
  // matrix = forgetting * matrix + left' right.
  struct Update {
    Real* matrix;  // by column
    int height;    // of a column; a `padded` size
    Real forgetting;
    const Real* left;
    const Real* right;
    int right_stride;  // from one row to the next
    int rows;
    int left_stride = height;
  };

  // The lower part of a column starts at or a little above its diagonal. An update of it leaves the
  // rest of the column undefined.
  enum class Part { lower, both };

  // Updates one part of the listed columns, which must ascend.
  void (*accumulate)(const Update& update, const int* columns, int count, Part part) noexcept;

  // Updates the lower part of the first `count` columns, where the rows hold lags of one signal.
  // Entry (i, j) of left' right is then entry (i - shift, j - shift) plus that of the `edges`'
  // product, for i, j > shift (column 0 is free to be an intercept). So most entries take one
  // product for each edge, however many rows there are. It needs `scratch_columns` columns of
  // scratch. The padding is left undefined.
  struct Edges {
    const Real* left;  // both with rows of the update's height
    const Real* right;
    int rows;
  };
  static constexpr int scratch_columns = 9;
  void (*accumulate_lagged)(const Update& update, const Edges& edges, int count, int shift,
                            Real* scratch) noexcept;

  // out = matrix', for a `padded` size. If they are the same, the lower triangle is mirrored into
  // the upper.
  void (*transpose)(const Real* matrix, int size, Real* out) noexcept;

  // out = sum over k < count of weights[k] * (the `size` values at matrix + starts[k]), where
  // `size` is a `padded` size.
  void (*combine)(const Real* matrix, const int* starts, const Real* weights, int count, int size,
                  Real* out) noexcept;

  template <InstructionSet Set>
  static Gram compiled() noexcept;
};

}  // namespace harken::kernels
