#include "kernels/product.hpp"

#include "kernels/lanes.hpp"

namespace harken::kernels {
namespace {

template <int Step>
using Vector = Eigen::Array<double, Step, 1>;

// A tile of `Height` rows by `Width` vectors, whose sums stay in registers.
template <int Height, int Width, int Step>
EIGEN_ALWAYS_INLINE void add_tile(const Strided<double>& out, const Strided<const double>& left,
                                  const Strided<const double>& right, const Vector<Step>& scale,
                                  int row, int column) noexcept {
  Vector<Step> sums[Height][Width];
  for (auto& line : sums) {
    for (auto& sum : line) sum.setZero();
  }
  const double* factors = left.data + row * left.row_step;
  const double* values = right.data + column;
  for (int k = 0; k < left.columns; ++k, factors += left.column_step, values += right.row_step) {
    for (int h = 0; h < Height; ++h) {
      const double factor = factors[h * left.row_step];
      for (int w = 0; w < Width; ++w) {
        sums[h][w] += factor * Eigen::Map<const Vector<Step>>(values + w * Step);
      }
    }
  }
  for (int h = 0; h < Height; ++h) {
    double* to = out.data + (row + h) * out.row_step + column;
    for (int w = 0; w < Width; ++w) Eigen::Map<Vector<Step>>(to + w * Step) += scale * sums[h][w];
  }
}

// Columns that do not fill a vector are done as one that overlaps those before it. `tail_scale` is
// zero in the lanes that are done already.
template <int Height, int Step>
EIGEN_ALWAYS_INLINE void add_rows(const Strided<double>& out, const Strided<const double>& left,
                                  const Strided<const double>& right, const Vector<Step>& scale,
                                  const Vector<Step>& tail_scale, int row) noexcept {
  int column = 0;
  for (; column + 2 * Step <= out.columns; column += 2 * Step) {
    add_tile<Height, 2>(out, left, right, scale, row, column);
  }
  if (column + Step <= out.columns) add_tile<Height, 1>(out, left, right, scale, row, column);
  if (out.columns % Step != 0) {
    add_tile<Height, 1>(out, left, right, tail_scale, row, out.columns - Step);
  }
}

// Uses the longest vectors, up to `Step` numbers, that fit in a row.
template <int Step>
void add(Strided<double> out, Strided<const double> left, Strided<const double> right,
         double scale) noexcept {
  if constexpr (Step > 1) {
    if (out.columns < Step) return add<Step / 2>(out, left, right, scale);
  }
  const Vector<Step> whole = Vector<Step>::Constant(scale);
  Vector<Step> tail = Vector<Step>::Zero();
  for (int lane = Step - out.columns % Step; lane < Step; ++lane) tail[lane] = scale;
  int row = 0;
  for (; row + 4 <= out.rows; row += 4) add_rows<4>(out, left, right, whole, tail, row);
  for (; row < out.rows; ++row) add_rows<1>(out, left, right, whole, tail, row);
}

}  // namespace

template <InstructionSet>
Product Product::compiled() noexcept {
  return {kernels::add<lanes<double>>};
}

template Product Product::compiled<this_set>() noexcept;

}  // namespace harken::kernels
