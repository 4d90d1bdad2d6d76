#include "kernels/hermitian.hpp"

#include <Eigen/LU>
#include <complex>
#include <vector>

#include "check.hpp"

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
  Packed matrix(size, size), result(size, 1);
  std::vector<float> numbers(two_tiles), keep(two_tiles, 0.5F), weight(two_tiles, 3);
  kernel.outer(shape, vector.data(), matrix.data());
  matrix.expect(bin, x * x.adjoint());
  kernel.blend(shape, keep.data(), matrix.data(), weight.data(), first.data());
  matrix.expect(bin, 0.5 * x * x.adjoint() + 3 * a);
  kernel.blend(shape, nullptr, matrix.data(), weight.data(), first.data());
  matrix.expect(bin, 3 * a);
  kernel.inner(shape, first.data(), second.data(), numbers.data());
  CHECK_CLOSE(numbers[bin], (a * b).trace().real(), 1e-3);
  kernel.multiply(shape, size, first.data(), vector.data(), result.data());
  result.expect(bin, a * x);

  Exact loaded = a;
  for (int i = 0; i < size; ++i) loaded(i, i) += 0.1 * (a(0, 0) + a(1, 1) + a(i, i));
  const Exact inverse = loaded.inverse();
  kernel.solve(shape, 0.3F, first.data(), vector.data(), result.data());
  result.expect(bin, inverse * x);
  kernel.invert(shape, 0.3F, first.data(), matrix.data(), numbers.data());
  CHECK_CLOSE(numbers[bin] / loaded.determinant().real(), 1, 1e-4);
  matrix.expect(bin, inverse);

  // A new marginal of the first two entries changes only the corner of the inverse.
  Exact precision = a.inverse();
  precision.topLeftCorner(2, 2) += s.inverse() - Exact(a.topLeftCorner(2, 2)).inverse();
  kernel.replace_corner(shape, 0, first.data(), corner.data(), first.data());
  first.expect(bin, precision.inverse());
}

}  // namespace

TEST(hermitian_agrees_with_eigen_in_every_set) {
  for (const InstructionSet set : test::instruction_sets()) {
    for (const int size : {2, 3, 4, largest_hermitian}) compare_with_eigen(set, size);
  }
}

}  // namespace harken::kernels
