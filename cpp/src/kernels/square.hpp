// Products of square matrices so small that a general product spends its time on packing them.
//
// Matrices are column-major, and their size is a `padded` one.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

struct Square {
  // Which sides of the diagonal may hold anything but zeros. A product skips the others.
  struct Shape {
    bool below = true;
    bool above = true;
  };

  struct Operand {
    const double* values;
    Shape shape;
  };

  // out = a b, or a b' if `transposed`. `out` overlaps neither. If only the `lower` triangle is
  // wanted, the rest is undefined.
  void (*multiply)(Operand a, Operand b, bool transposed, bool lower, int size,
                   double* out) noexcept;

  template <InstructionSet Set>
  static Square compiled() noexcept;
};

}  // namespace harken::kernels
