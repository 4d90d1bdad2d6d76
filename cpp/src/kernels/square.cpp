#include "kernels/square.hpp"

#include <cstddef>

#include "kernels/lanes.hpp"

namespace harken::kernels {
namespace {

// A tile is `height` rows by `width` columns: eight registers in every instruction set.
constexpr int height = padded<double>(1);
constexpr int width = lanes<double>;
constexpr int vectors = height / width;

template <bool Transposed>
EIGEN_ALWAYS_INLINE void multiply_tile(const double* a, const double* b, std::ptrdiff_t size,
                                       int first, int last, double* out) noexcept {
  const std::ptrdiff_t down = Transposed ? size : 1, across = Transposed ? 1 : size;
  Lanes<double> sums[height];
  HARKEN_UNROLL for (auto& sum : sums) sum.setZero();
  for (std::ptrdiff_t k = first; k < last; ++k) {
    HARKEN_UNROLL for (int n = 0; n < height; ++n) {
      sums[n] += b[k * down + n / vectors * across] * load(a + k * size + n % vectors * width);
    }
  }
  HARKEN_UNROLL for (int n = 0; n < height; ++n) {
    store<double>(out + n / vectors * size + n % vectors * width, sums[n]);
  }
}

template <bool Transposed>
void multiply_tiles(Square::Operand a, Square::Operand b, bool lower, int size,
                    double* out) noexcept {
  const bool right_below = Transposed ? b.shape.above : b.shape.below;
  const bool right_above = Transposed ? b.shape.below : b.shape.above;
  for (int column = 0; column < size; column += width) {
    const double* right = b.values + (Transposed ? column : column * size);
    for (int row = lower ? column / height * height : 0; row < size; row += height) {
      int first = a.shape.below ? 0 : row, last = a.shape.above ? size : row + height;
      if (!right_above && first < column) first = column;
      if (!right_below && last > column + width) last = column + width;
      multiply_tile<Transposed>(a.values + row, right, size, first, last,
                                out + column * size + row);
    }
  }
}

// out(i, j) = a(i, j) * diagonal(j, j), or diagonal(i, i) if it scales the `Rows`.
template <bool Rows>
void scale(const double* a, const double* diagonal, std::ptrdiff_t size, double* out) noexcept {
  for (std::ptrdiff_t row = 0; row < size; row += width) {
    Lanes<double> factors;
    HARKEN_UNROLL for (int i = 0; i < width; ++i) factors[i] = diagonal[(row + i) * (size + 1)];
    for (std::ptrdiff_t j = 0; j < size; ++j) {
      if constexpr (!Rows) factors.setConstant(diagonal[j * (size + 1)]);
      store<double>(out + j * size + row, factors * load(a + j * size + row));
    }
  }
}

void multiply(Square::Operand a, Square::Operand b, bool transposed, bool lower, int size,
              double* out) noexcept {
  if (!b.shape.below && !b.shape.above) return scale<false>(a.values, b.values, size, out);
  if (transposed) return multiply_tiles<true>(a, b, lower, size, out);
  if (!a.shape.below && !a.shape.above) return scale<true>(b.values, a.values, size, out);
  multiply_tiles<false>(a, b, lower, size, out);
}

}  // namespace

template <InstructionSet>
Square Square::compiled() noexcept {
  return {kernels::multiply};
}

template Square Square::compiled<this_set>() noexcept;

}  // namespace harken::kernels
