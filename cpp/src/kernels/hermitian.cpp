#include "kernels/hermitian.hpp"

#include "kernels/hermitian_lanes.hpp"

namespace harken::kernels {
namespace {

EIGEN_ALWAYS_INLINE void outer(Shape shape, float floor, const float* x, float* power,
                               float* h) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    Complex entries[most];
    Real sum = Real::Zero();
    for (int i = 0; i < shape.size; ++i) {
      entries[i] = entry(x, shape, i, bin);
      sum += entries[i].power();
    }
    const Real mean = sum * (1 / static_cast<float>(shape.size)) + floor;
    store<float>(power + bin, mean);
    const Real scale = 1 / mean;
    const auto out = Result::of(h, shape.size, bin);
    for (int i = 0; i < shape.size; ++i) {
      const Complex row = entries[i] * scale;
      for (int j = 0; j <= i; ++j) out.set(i, j, row * entries[j].conjugate());
    }
  }
}

void corner_trace(Shape shape, const float* h, const float* corner, float* traces) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    store<float>(traces + bin, Given::of(corner, 2, bin).trace_with(Given::of(h, shape.size, bin)));
  }
}

EIGEN_ALWAYS_INLINE void blend(Shape shape, const float* keep, float* h, const float* weight,
                               const float* a) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const auto to = Result::of(h, shape.size, bin);
    const auto from = Given::of(a, shape.size, bin);
    const Real added = load(weight + bin);
    const Real kept = keep == nullptr ? Real::Zero() : load(keep + bin);
    for (int i = 0; i < shape.size; ++i) {
      for (int j = 0; j < shape.size; ++j) {
        Real sum = added * load(from.at(i, j));
        if (keep != nullptr) sum += kept * load(to.at(i, j));
        store<float>(to.at(i, j), sum);
      }
    }
  }
}

// With W the inverse of L, that of H is W^H D^-1 W.
EIGEN_ALWAYS_INLINE void invert(Shape shape, float loading, const float* h, float* inverse,
                                float* determinants) noexcept {
  for (int bin = 0; bin < shape.bins; bin += step) {
    const Factors factors(Given::of(h, shape.size, bin), loading);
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
    const auto out = Result::of(inverse, shape.size, bin);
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
    const auto old = Given::of(h, shape.size, bin);
    const auto wanted = Given::of(corner, 2, bin);
    const auto out = Result::of(result, shape.size, bin);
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
  return {sized<kernels::outer>, kernels::corner_trace, sized<kernels::blend>,
          sized<kernels::invert>, kernels::replace_corner};
}

template Hermitian Hermitian::compiled<this_set>() noexcept;

}  // namespace harken::kernels
