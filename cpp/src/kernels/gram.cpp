#include "kernels/gram.hpp"

#include <cstddef>

#include "kernels/lanes.hpp"

namespace harken::kernels {
namespace {

template <class Real>
using Update = typename Gram<Real>::Update;

template <class Real>
constexpr int line = widest_vector / static_cast<int>(sizeof(Real));

template <class Real>
EIGEN_ALWAYS_INLINE int split(int column) noexcept {
  return column / line<Real> * line<Real>;
}

// A tile's sums take half of the registers or more, and leave room for its operands.
constexpr int tile_columns = 4;
constexpr int tile_vectors = this_set == InstructionSet::avx512 ? 4 : 2;

// Finds rows `top` to `bottom` of these columns of left' right in tiles, and hands what is left to
// a smaller tile. `take(c, row, sums)` gets each vector of them.
template <int Vectors, int Columns, class Real, class Take>
EIGEN_ALWAYS_INLINE void multiply_tiles(const Update<Real> u, const int* columns,
                                        std::ptrdiff_t top, std::ptrdiff_t bottom,
                                        Take take) noexcept {
  constexpr std::ptrdiff_t step = lanes<Real>;
  std::ptrdiff_t index[Columns];
  HARKEN_UNROLL for (int c = 0; c < Columns; ++c) index[c] = columns[c];
  for (; top + Vectors * step <= bottom; top += Vectors * step) {
    Lanes<Real> sums[Columns * Vectors];
    HARKEN_UNROLL for (auto& sum : sums) sum.setZero();
    const Real* left = u.left + top;
    const Real* right = u.right;
    for (int row = 0; row < u.rows; ++row, left += u.left_stride, right += u.right_stride) {
      HARKEN_UNROLL for (int k = 0; k < Columns * Vectors; ++k) {
        sums[k] += right[index[k / Vectors]] * load(left + k % Vectors * step);
      }
    }
    HARKEN_UNROLL for (int k = 0; k < Columns * Vectors; ++k) {
      take(k / Vectors, top + k % Vectors * step, sums[k]);
    }
  }
  if constexpr (Vectors > 1) {
    multiply_tiles<Vectors / 2, Columns, Real>(u, columns, top, bottom, take);
  }
}

// The columns share tiles over every row that one of them has in the part.
template <int Columns, class Real>
void accumulate_columns(const Update<Real>& update, const int* columns, int count,
                        typename Gram<Real>::Part part) noexcept {
  const Update<Real> u = update;
  for (; count >= Columns; count -= Columns, columns += Columns) {
    Real* entries[Columns];
    HARKEN_UNROLL for (int c = 0; c < Columns; ++c) {
      entries[c] = u.matrix + std::ptrdiff_t{columns[c]} * u.height;
    }
    const auto add = [&](int c, std::ptrdiff_t row, const Lanes<Real>& sums) {
      store<Real>(entries[c] + row, u.forgetting * load(entries[c] + row) + sums);
    };
    constexpr int vectors = Columns == tile_columns ? tile_vectors : 4;
    const int top = part == Gram<Real>::Part::lower ? split<Real>(columns[0]) : 0;
    multiply_tiles<vectors, Columns, Real>(u, columns, top, u.height, add);
  }
  if constexpr (Columns > 1) accumulate_columns<Columns / 2, Real>(u, columns, count, part);
}

template <class Real>
void accumulate(const Update<Real>& update, const int* columns, int count,
                typename Gram<Real>::Part part) noexcept {
  accumulate_columns<tile_columns, Real>(update, columns, count, part);
}

// Sums the columns in panels of `Vectors`, then hands what is left to a narrower panel.
template <int Vectors, class Real>
void combine(const Real* matrix, const int* starts, const Real* weights, int count, int size,
             Real* out) noexcept {
  constexpr int step = lanes<Real>, panel = Vectors * step;
  for (; size >= panel; size -= panel, matrix += panel, out += panel) {
    Lanes<Real> sums[Vectors];
    HARKEN_UNROLL for (auto& sum : sums) sum.setZero();
    for (int k = 0; k < count; ++k) {
      const Real* values = matrix + starts[k];
      const Real weight = weights[k];
      HARKEN_UNROLL for (int v = 0; v < Vectors; ++v) sums[v] += weight * load(values + v * step);
    }
    HARKEN_UNROLL for (int v = 0; v < Vectors; ++v) store<Real>(out + v * step, sums[v]);
  }
  if constexpr (Vectors > 1) combine<Vectors / 2>(matrix, starts, weights, count, size, out);
}

// Adds `count` neighbouring columns of left' right to the matrix, from `first` on, and keeps them
// in `after`. With a `shift`, each is first added to its column in `before`, moved down by that
// much.
template <int Columns, class Real>
void accumulate_lags(const Update<Real>& update, int first, int count, int shift,
                     const Real* before, Real* after) noexcept {
  const Update<Real> u = update;
  const std::ptrdiff_t height = u.height;
  if (count >= Columns) {
    int columns[Columns];
    HARKEN_UNROLL for (int c = 0; c < Columns; ++c) columns[c] = first + c;
    Real* const entries = u.matrix + first * height;
    const auto add = [=](int c, std::ptrdiff_t row, Lanes<Real> sums) {
      const std::ptrdiff_t at = c * height + row;
      if (shift > 0) sums += load(before + at - shift);
      store<Real>(after + at, sums);
      store<Real>(entries + at, u.forgetting * load(entries + at) + sums);
    };
    multiply_tiles<tile_vectors, Columns, Real>(u, columns, split<Real>(first), height, add);
  }
  if constexpr (Columns > 1) {
    const int done = count >= Columns ? Columns : 0;
    accumulate_lags<Columns / 2, Real>(u, first + done, count - done, shift, before + done * height,
                                       after + done * height);
  }
}

template <class Real>
void accumulate_lagged(const Update<Real>& update, const typename Gram<Real>::Edges& edges,
                       int count, int shift, Real* scratch) noexcept {
  // Above the diagonal, a column reads from just before the start of the one that it follows.
  static_assert(Gram<Real>::scratch_columns == 1 + 2 * tile_columns);
  const int height = update.height;
  const Update<Real> steps{update.matrix, height, update.forgetting, edges.left,
                           edges.right,   height, edges.rows};
  const int intercept = 0;
  accumulate_columns<1, Real>(update, &intercept, 1, Gram<Real>::Part::both);
  for (int first = 1; first <= shift; first += tile_columns) {
    const int width = shift + 1 - first < tile_columns ? shift + 1 - first : tile_columns;
    Real* before = scratch + height;
    Real* after = before + tile_columns * height;
    accumulate_lags<tile_columns, Real>(update, first, width, 0, after, before);
    for (int j = first + shift; j < count; j += shift) {
      accumulate_lags<tile_columns, Real>(steps, j, count - j < width ? count - j : width, shift,
                                          before, after);
      Real* const spare = before;
      before = after;
      after = spare;
    }
  }
}

template <class Real>
void transpose(const Real* matrix, int size, Real* out) noexcept {
  constexpr int width = lanes<Real>;
  const bool mirror = matrix == out;
  for (int column = 0; column < size; column += width) {
    for (int row = mirror ? column + width : 0; row < size; row += width) {
      Eigen::Array<Real, width, width> block;  // Eigen turns this size over in registers
      HARKEN_UNROLL for (int c = 0; c < width; ++c) {
        block.col(c) = load(matrix + (column + c) * size + row);
      }
      block.transposeInPlace();
      HARKEN_UNROLL for (int c = 0; c < width; ++c) {
        store<Real>(out + (row + c) * size + column, block.col(c));
      }
    }
    for (int j = column; mirror && j < column + width; ++j) {
      for (int i = column; i < j; ++i) out[j * size + i] = matrix[i * size + j];
    }
  }
}

}  // namespace

template <class Real>
template <InstructionSet>
Gram<Real> Gram<Real>::compiled() noexcept {
  return {kernels::accumulate<Real>, kernels::accumulate_lagged<Real>, kernels::transpose<Real>,
          kernels::combine<12, Real>};
}

template Gram<float> Gram<float>::compiled<this_set>() noexcept;
template Gram<double> Gram<double>::compiled<this_set>() noexcept;

}  // namespace harken::kernels
