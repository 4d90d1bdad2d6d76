#include "kernels/hermitian.hpp"

#include <Eigen/LU>
#include <complex>
#include <vector>

#include "check.hpp"
#include "kernels/spatial_mixture.hpp"

namespace harken::kernels {
namespace {

using Exact = Eigen::MatrixXcd;

constexpr int two_tiles = 2 * tile_bins;

// Packs and unpacks the kernel's layouts, with one exact matrix or vector in each bin.
struct Packed {
  Packed(int row_count, int column_count)
      : rows(row_count), columns(column_count), values(2 * rows * columns * two_tiles) {}

  float& at(int bin, int i, int j) {
    return values[((bin / tile_bins * rows + i) * rows + j) * tile_bins + bin % tile_bins];
  }

  void set(int bin, const Exact& exact) {
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j <= i && j < columns; ++j) {
        const std::complex<float> value(exact(i, j));
        (columns == 1 ? values[(2 * i + 1) * two_tiles + bin] : at(bin, j, i)) = value.imag();
        (columns == 1 ? values[2 * i * two_tiles + bin] : at(bin, i, j)) = value.real();
      }
    }
  }

  void expect(int bin, const Exact& exact) const {
    Packed wanted = *this;
    wanted.set(bin, exact);
    const double tolerance = 1e-4 * exact.norm();
    for (std::size_t i = 0; i < values.size(); ++i) {
      CHECK_CLOSE(values[i], wanted.values[i], tolerance);
    }
  }

  float* data() { return values.data(); }

  int rows;
  int columns;
  std::vector<float> values;
};

void compare_with_eigen(InstructionSet set, int size) {
  test::Random random;
  const auto noise = [&](int rows, int columns) {
    Exact values(rows, columns);
    for (auto& value : values.reshaped()) value = {random.normal(), random.normal()};
    return values;
  };
  const auto covariance = [&](int rows) {
    const Exact root = noise(rows, 2 * rows);
    return Exact(root * root.adjoint() / rows);
  };
  const int bin = tile_bins + 9;
  const Exact a = covariance(size), b = covariance(size), s = covariance(2), x = noise(size, 1);
  Packed first(size, size), second(size, size), corner(2, 2), vector(size, 1);
  first.set(bin, a);
  second.set(bin, b);
  corner.set(bin, s);
  vector.set(bin, x);

  const auto kernel = select<Hermitian>(set);
  const Hermitian::Shape shape{size, two_tiles};
  Packed matrix(size, size);
  std::vector<float> numbers(two_tiles), keep(two_tiles, 0.5F), weight(two_tiles, 3);
  const double power = x.squaredNorm() / size + 2;
  kernel.outer(shape, 2, vector.data(), numbers.data(), matrix.data());
  CHECK_CLOSE(numbers[bin], power, 1e-4);
  const Exact outer = x * x.adjoint() / power;
  matrix.expect(bin, outer);

  // Two sources, with `a` and `b` both as their precisions and as their covariances.
  std::vector<float> sizes[2] = {keep, keep}, posteriors[2] = {keep, weight};
  Packed at_ears[2] = {{2, 1}, {2, 1}};
  const SpatialMixture::Source sources[] = {
      {first.data(), first.data(), weight.data(), keep.data(), sizes[0].data(),
       posteriors[0].data(), at_ears[0].data()},
      {second.data(), second.data(), weight.data(), weight.data(), sizes[1].data(),
       posteriors[1].data(), at_ears[1].data()}};
  const auto with_loading = [&](const Exact& h) {
    Exact loaded = h;
    for (int i = 0; i < size; ++i) loaded(i, i) += 0.1 * (h(0, 0) + h(1, 1) + h(i, i));
    return loaded;
  };
  select<SpatialMixture>(set).classify(shape, matrix.data(), sources, 2);
  const double traces[] = {(a * outer).trace().real(), (b * outer).trace().real()};
  CHECK_CLOSE(sizes[1][bin], traces[1] / size, 1e-4);
  CHECK_CLOSE(posteriors[0][bin], 1 / (1 + 6 * std::pow(traces[0] / traces[1], size)), 1e-4);
  select<SpatialMixture>(set).filter(shape, 0.3F, 1e6F, vector.data(), sources, 2);
  const Exact solved = with_loading(0.5 * a + 3 * b).inverse() * x;
  at_ears[0].expect(bin, 0.5 * (a * solved).topRows(2));
  at_ears[1].expect(bin, 3 * (b * solved).topRows(2));
  select<SpatialMixture>(set).filter(shape, 0.3F, 1e-6F, vector.data(), sources, 2);
  const Exact part = 3 * (b * solved).topRows(2);
  at_ears[1].expect(bin, 1e-6 * x.topRows(2).array().abs2() / part.array().conjugate());

  kernel.blend(shape, keep.data(), matrix.data(), weight.data(), first.data());
  matrix.expect(bin, 0.5 * outer + 3 * a);
  kernel.blend(shape, nullptr, matrix.data(), weight.data(), first.data());
  matrix.expect(bin, 3 * a);
  kernel.corner_trace(shape, first.data(), corner.data(), numbers.data());
  CHECK_CLOSE(numbers[bin], (a.topLeftCorner(2, 2) * s).trace().real(), 1e-3);

  const Exact loaded = with_loading(a);
  kernel.invert(shape, 0.3F, first.data(), matrix.data(), numbers.data());
  CHECK_CLOSE(numbers[bin] / loaded.determinant().real(), 1, 1e-4);
  matrix.expect(bin, loaded.inverse());

  // A new marginal of the first two entries changes only the corner of the inverse.
  Exact precision = a.inverse();
  precision.topLeftCorner(2, 2) += s.inverse() - Exact(a.topLeftCorner(2, 2)).inverse();
  kernel.replace_corner(shape, 0, first.data(), corner.data(), first.data());
  first.expect(bin, precision.inverse());
}

}  // namespace

TEST(hermitian_and_the_spatial_mixture_agree_with_eigen_in_every_set) {
  for (const InstructionSet set : test::instruction_sets()) {
    for (const int size : {2, 3, 4, largest_hermitian}) compare_with_eigen(set, size);
  }
}

}  // namespace harken::kernels
