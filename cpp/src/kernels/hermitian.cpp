#include "kernels/hermitian.hpp"

#include "kernels/complex_lanes.hpp"

namespace harken::kernels {
namespace {

using Shape = Hermitian::Shape;
using Real = Lanes<float>;
using Complex = ComplexLanes<>;

constexpr int step = lanes<float>;
constexpr int most = largest_hermitian;
constexpr float tiny = 1e-30F;

// The matrices of one vector's worth of bins.
template <class Float>
struct Matrix {
  EIGEN_ALWAYS_INLINE Matrix(Float* all, int rows, int bin) noexcept
      : first(all + bin / tile_bins * tile_bins * rows * rows + bin % tile_bins), size(rows) {}

  EIGEN_ALWAYS_INLINE Float* at(int i, int j) const noexcept {
    return first + (i * size + j) * tile_bins;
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

  Float* first;
  int size;
};

EIGEN_ALWAYS_INLINE Complex entry(const float* x, Shape shape, int i, int bin) noexcept {
  return Complex::at(x + 2 * i * shape.bins + bin, x + (2 * i + 1) * shape.bins + bin);
}

EIGEN_ALWAYS_INLINE void put(float* x, Shape shape, int i, int bin, const Complex& value) noexcept {
  value.write(x + 2 * i * shape.bins + bin, x + (2 * i + 1) * shape.bins + bin);
}

// H = L D L^H, with ones on the diagonal of L.
struct Factors {
  EIGEN_ALWAYS_INLINE Factors(const Matrix<const float>& h, float loading) noexcept {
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

void outer(Shape shape, const float* x, float* h) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Matrix<float> out(h, shape.size, bin);
    for (int i = 0; i < shape.size; ++i) {
      const Complex row = entry(x, shape, i, bin);
      for (int j = 0; j <= i; ++j) out.set(i, j, row * entry(x, shape, j, bin).conjugate());
    }
  }
}

void inner(Shape shape, const float* a, const float* b, float* traces) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Matrix<const float> left(a, shape.size, bin);
    const Matrix<const float> right(b, shape.size, bin);
    Real on_diagonal = Real::Zero();
    Real below = Real::Zero();
    for (int i = 0; i < shape.size; ++i) {
      on_diagonal += left.diagonal(i) * right.diagonal(i);
      for (int j = 0; j < i; ++j) {
        const Complex x = left.below(i, j);
        const Complex y = right.below(i, j);
        below += x.re * y.re + x.im * y.im;
      }
    }
    store<float>(traces + bin, on_diagonal + 2 * below);
  }
}

void blend(Shape shape, const float* keep, float* h, const float* weight, const float* a) noexcept {
  const int values = shape.size * shape.size * tile_bins;
  for (int bin = 0; bin < shape.bins; bin += step) {
    float* to = Matrix<float>(h, shape.size, bin).first;
    const float* from = Matrix<const float>(a, shape.size, bin).first;
    const Real added = load(weight + bin);
    if (keep == nullptr) {
      for (int i = 0; i < values; i += tile_bins) store<float>(to + i, added * load(from + i));
      continue;
    }
    const Real kept = load(keep + bin);
    for (int i = 0; i < values; i += tile_bins) {
      store<float>(to + i, kept * load(to + i) + added * load(from + i));
    }
  }
}

void multiply(Shape shape, int rows, const float* h, const float* x, float* y) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Matrix<const float> matrix(h, shape.size, bin);
    for (int i = 0; i < rows; ++i) {
      Complex sum = entry(x, shape, i, bin) * matrix.diagonal(i);
      for (int j = 0; j < i; ++j) sum = sum.plus(matrix.below(i, j), entry(x, shape, j, bin));
      for (int j = i + 1; j < shape.size; ++j) {
        sum = sum.plus(matrix.below(j, i).conjugate(), entry(x, shape, j, bin));
      }
      put(y, shape, i, bin, sum);
    }
  }
}

void solve(Shape shape, float loading, const float* h, const float* x, float* y) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Factors factors({h, shape.size, bin}, loading);
    Complex solution[most];
    for (int i = 0; i < shape.size; ++i) {
      Complex sum = entry(x, shape, i, bin);
      for (int j = 0; j < i; ++j) sum = sum.minus(factors.lower[i][j], solution[j]);
      solution[i] = sum;
    }
    for (int i = shape.size - 1; i >= 0; --i) {
      Complex sum = solution[i] * factors.inverse_pivots[i];
      for (int j = i + 1; j < shape.size; ++j) {
        sum = sum.minus(factors.lower[j][i].conjugate(), solution[j]);
      }
      solution[i] = sum;
      put(y, shape, i, bin, sum);
    }
  }
}

// With W the inverse of L, that of H is W^H D^-1 W.
void invert(Shape shape, float loading, const float* h, float* inverse,
            float* determinants) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Factors factors({h, shape.size, bin}, loading);
    store<float>(determinants + bin, factors.determinant);
    Complex w[most][most];
    for (int i = 0; i < shape.size; ++i) {
      w[i][i] = {Real::Ones(), Real::Zero()};
      for (int j = 0; j < i; ++j) {
        Complex sum = Complex::zero();
        for (int k = j; k < i; ++k) sum = sum.minus(factors.lower[i][k], w[k][j]);
        w[i][j] = sum;
      }
    }
    const Matrix<float> out(inverse, shape.size, bin);
    for (int i = 0; i < shape.size; ++i) {
      for (int j = 0; j <= i; ++j) {
        Complex sum = Complex::zero();
        for (int k = i; k < shape.size; ++k) {
          sum = sum.plus(w[k][i].conjugate(), w[k][j] * factors.inverse_pivots[k]);
        }
        out.set(i, j, sum);
      }
    }
  }
}

// A row of two complex numbers.
struct Pair {
  Complex first, second;
};

// A row times the matrix with the diagonal (upper, lower), and `below` under it.
EIGEN_ALWAYS_INLINE Pair times(const Pair& row, const Real& upper, const Real& lower,
                               const Complex& below) noexcept {
  return {(row.first * upper).plus(row.second, below),
          (row.second * lower).plus(row.first, below.conjugate())};
}

// With C the old corner, S the new one and B the regression on the first two entries, the rows
// under the corner become B S, and the rest gains B (S - C) B^H.
void replace_corner(Shape shape, float loading, const float* h, const float* corner,
                    float* result) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Matrix<const float> old(h, shape.size, bin);
    const Matrix<const float> wanted(corner, 2, bin);
    const Matrix<float> out(result, shape.size, bin);
    const Real upper = old.loaded(0, loading);
    const Real lower = old.loaded(1, loading);
    const Complex below = old.below(1, 0);
    const Real scale = 1 / (upper * lower - below.power() + tiny);
    for (int i = 0; i < 2; ++i) store<float>(out.at(i, i), wanted.diagonal(i));
    out.set(1, 0, wanted.below(1, 0));

    Pair regression[most];
    for (int i = 2; i < shape.size; ++i) {
      const Pair before{old.below(i, 0), old.below(i, 1)};
      regression[i] = times(before, lower * scale, upper * scale, below * Real(-scale));
      const Pair after =
          times(regression[i], wanted.diagonal(0), wanted.diagonal(1), wanted.below(1, 0));
      out.set(i, 0, after.first);
      out.set(i, 1, after.second);
      for (int j = 2; j <= i; ++j) {
        const Complex value = j < i ? old.below(i, j) : Complex{old.diagonal(i), Real::Zero()};
        out.set(i, j,
                value.plus(after.first - before.first, regression[j].first.conjugate())
                    .plus(after.second - before.second, regression[j].second.conjugate()));
      }
    }
  }
}

}  // namespace

template <InstructionSet>
Hermitian Hermitian::compiled() noexcept {
  return {kernels::outer, kernels::inner,  kernels::blend,         kernels::multiply,
          kernels::solve, kernels::invert, kernels::replace_corner};
}

template Hermitian Hermitian::compiled<this_set>() noexcept;

}  // namespace harken::kernels
