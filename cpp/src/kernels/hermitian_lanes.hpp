// A vector's worth of the matrices of hermitian.hpp, for kernel sources only.
#pragma once

#include "kernels/complex_lanes.hpp"
#include "kernels/hermitian.hpp"

namespace harken::kernels {
inline namespace HARKEN_SET {

using Shape = Hermitian::Shape;
using Real = Lanes<float>;
using Complex = ComplexLanes<>;

constexpr int step = lanes<float>;
constexpr int most = largest_hermitian;
constexpr float tiny = 1e-30F;

// Compiles a kernel apart for the usual sizes, so that its loops unroll into registers.
template <auto Kernel, class... Arguments>
void sized(Shape shape, Arguments... arguments) noexcept {
  if (shape.size == 2) return Kernel({2, shape.bins}, arguments...);
  if (shape.size == 4) return Kernel({4, shape.bins}, arguments...);
  Kernel(shape, arguments...);
}

// The matrices of some bins. Their entries lie `stride` apart.
template <class Float, int stride = tile_bins>
struct Matrix {
  static EIGEN_ALWAYS_INLINE Matrix of(Float* all, int size, unsigned bin) noexcept {
    return {all + bin / tile_bins * tile_bins * size * size + bin % tile_bins, size};
  }

  EIGEN_ALWAYS_INLINE Float* at(int i, int j) const noexcept {
    return first + (i * size + j) * stride;
  }
  EIGEN_ALWAYS_INLINE Real diagonal(int i) const noexcept { return load<float>(at(i, i)); }
  EIGEN_ALWAYS_INLINE Complex below(int i, int j) const noexcept {
    return Complex::at(at(i, j), at(j, i));
  }
  EIGEN_ALWAYS_INLINE Real loaded(int i, float loading) const noexcept {
    return diagonal(i) + loading / 3 * (diagonal(0) + diagonal(1) + diagonal(i)) + tiny;
  }

  // For i >= j. On the diagonal, the real part is written last, and so is what stays.
  EIGEN_ALWAYS_INLINE void set(int i, int j, const Complex& value) const noexcept {
    store<float>(at(j, i), value.im);
    store<float>(at(i, j), value.re);
  }

  // The trace of this times the other's first `size` rows and columns.
  EIGEN_ALWAYS_INLINE Real trace_with(const Matrix& other) const noexcept {
    Real on_diagonal = Real::Zero();
    Complex under = Complex::zero();
    for (int i = 0; i < size; ++i) {
      on_diagonal += diagonal(i) * other.diagonal(i);
      for (int j = 0; j < i; ++j) {
        under.re += below(i, j).re * other.below(i, j).re;
        under.im += below(i, j).im * other.below(i, j).im;
      }
    }
    return on_diagonal + 2 * (under.re + under.im);
  }

  Float* first;
  int size;
};

using Given = Matrix<const float>;
using Result = Matrix<float>;

EIGEN_ALWAYS_INLINE Complex entry(const float* x, Shape shape, int i, int bin) noexcept {
  return Complex::at(x + 2 * i * shape.bins + bin, x + (2 * i + 1) * shape.bins + bin);
}

// H = L D L^H, with ones on the diagonal of L.
struct Factors {
  template <class Hermitian>
  EIGEN_ALWAYS_INLINE Factors(const Hermitian& h, float loading) noexcept {
    for (int i = 0; i < h.size; ++i) {
      Complex scaled[most];  // this row of L D
      const Real whole = h.loaded(i, loading);
      Real pivot = whole;
      for (int j = 0; j < i; ++j) {
        Complex sum = h.below(i, j);
        for (int k = 0; k < j; ++k) sum = sum.minus(scaled[k], lower[j][k].conjugate());
        scaled[j] = sum;
        lower[i][j] = sum * inverse_pivots[j];
        pivot -= sum.power() * inverse_pivots[j];
      }
      pivot = pivot.max(1e-6F * whole);  // which only rounding could undercut
      inverse_pivots[i] = 1 / pivot;
      determinant *= pivot;
    }
  }

  Complex lower[most][most];
  Real inverse_pivots[most];
  Real determinant = Real::Ones();
};

}  // namespace HARKEN_SET
}  // namespace harken::kernels
