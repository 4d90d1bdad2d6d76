// Products of small matrices, in the caller's memory.
#pragma once

#include <cstddef>

#include "kernels/dispatch.hpp"

namespace harken::kernels {

// A matrix in memory that it does not own. Rows may overlap, as those of a lagged signal do.
template <class Value>
struct Strided {
  Value* data;
  int rows;
  int columns;
  std::ptrdiff_t row_step;
  std::ptrdiff_t column_step;
};

struct Product {
  // out += scale * left * right. `left` may have any steps. The rows of `right` and of `out` must
  // be contiguous.
  void (*add)(Strided<double> out, Strided<const double> left, Strided<const double> right,
              double scale) noexcept;

  template <InstructionSet Set>
  static Product compiled() noexcept;
};

}  // namespace harken::kernels
