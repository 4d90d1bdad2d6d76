#include "kernels/spatial_mixture.hpp"

#include "kernels/hermitian_lanes.hpp"

namespace harken::kernels {
namespace {

using Source = SpatialMixture::Source;

constexpr float least_size = 0.001F;

EIGEN_ALWAYS_INLINE void classify(Shape shape, const float* outer, const Source* sources,
                                  int count) noexcept {
  const Source* const end = sources + count;
  for (int bin = 0; bin < shape.bins; bin += step) {
    const auto heard = Given::of(outer, shape.size, bin);
    Real closest = Real::Constant(1 / tiny);
    for (const Source* source = sources; source != end; ++source) {
      const Real trace = Given::of(source->precision, shape.size, bin).trace_with(heard);
      const Real size = (trace * (1 / static_cast<float>(shape.size))).max(least_size);
      store<float>(source->size + bin, size);
      closest = closest.min(size * load(source->volume + bin));
    }
    // A likelihood is taken beside the best, so that it stays within a float.
    Real total = Real::Zero();
    for (const Source* source = sources; source != end; ++source) {
      const Real fit = closest / (load(source->size + bin) * load(source->volume + bin));
      Real odds = load(source->posterior + bin);
      for (int i = 0; i < shape.size; ++i) odds *= fit;
      store<float>(source->posterior + bin, odds);
      total += odds;
    }
    const Real scale = 1 / total;
    for (const Source* source = sources; source != end; ++source) {
      store<float>(source->posterior + bin, scale * load(source->posterior + bin));
    }
  }
}

EIGEN_ALWAYS_INLINE void solve(const Factors& factors, int size, Complex* x) noexcept {
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) x[i] = x[i].minus(factors.lower[i][j], x[j]);
  }
  for (int i = size - 1; i >= 0; --i) {
    x[i] = x[i] * factors.inverse_pivots[i];
    for (int j = i + 1; j < size; ++j) x[i] = x[i].minus(factors.lower[j][i].conjugate(), x[j]);
  }
}

EIGEN_ALWAYS_INLINE Complex row_times(const Given& matrix, int i, const Complex* x) noexcept {
  Complex sum = x[i] * matrix.diagonal(i);
  for (int j = 0; j < i; ++j) sum = sum.plus(matrix.below(i, j), x[j]);
  for (int j = i + 1; j < matrix.size; ++j) sum = sum.plus(matrix.below(j, i).conjugate(), x[j]);
  return sum;
}

EIGEN_ALWAYS_INLINE void filter(Shape shape, float loading, float headroom, const float* x,
                                const Source* sources, int count) noexcept {
  const Source* const end = sources + count;
  for (int bin = 0; bin < shape.bins; bin += step) {
    float sums[most * most * step];
    const Matrix<float, step> mixture{sums, shape.size};
    for (int i = 0; i < shape.size; ++i) {
      Real row[most];
      for (int j = 0; j < shape.size; ++j) row[j].setZero();
      for (const Source* source = sources; source != end; ++source) {
        const auto covariance = Given::of(source->covariance, shape.size, bin);
        const Real weight = load(source->weight + bin);
        for (int j = 0; j < shape.size; ++j) row[j] += weight * load(covariance.at(i, j));
      }
      for (int j = 0; j < shape.size; ++j) store<float>(mixture.at(i, j), row[j]);
    }

    Complex solved[most];
    for (int i = 0; i < shape.size; ++i) solved[i] = entry(x, shape, i, bin);
    const Real most_power[] = {headroom * solved[0].power(), headroom * solved[1].power()};
    solve(Factors(mixture, loading), shape.size, solved);

    for (const Source* source = sources; source != end; ++source) {
      const auto covariance = Given::of(source->covariance, shape.size, bin);
      const Real weight = load(source->weight + bin);
      for (int ear = 0; ear < 2; ++ear) {
        const Complex part = row_times(covariance, ear, solved) * weight;
        const Real kept = (most_power[ear] / (part.power() + tiny)).min(1.0F);
        float* out = source->at_ears + 2 * ear * shape.bins + bin;
        (part * kept).write(out, out + shape.bins);
      }
    }
  }
}

void locate(const float* heard, const float* expected, float outliers, float weight,
            float* total) noexcept {
  constexpr int width = SpatialMixture::padded_directions;
  using Row = Eigen::Array<float, width, 1>;
  const auto along = [&](int axis) { return heard[axis] * Row::Map(expected + axis * width); };
  const Row density = (along(0) + along(1) + along(2)).exp();
  const float scale = (1 - outliers) / density.head<SpatialMixture::directions>().mean();
  Row::Map(total) += weight * (scale * density + outliers).log();
}

}  // namespace

template <InstructionSet>
SpatialMixture SpatialMixture::compiled() noexcept {
  return {sized<kernels::classify>, sized<kernels::filter>, kernels::locate};
}

template SpatialMixture SpatialMixture::compiled<this_set>() noexcept;

}  // namespace harken::kernels
