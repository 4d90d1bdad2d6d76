// Fourier transforms of several complex signals at once.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

// The signals lie side by side in vectors, so their number is a multiple of this.
inline constexpr int fourier_step = 4;

struct SplitComplex {
  float* re;
  float* im;
};

struct Fourier {
  // The discrete Fourier transform of `data` (size, width) along its first axis. `size` is a power
  // of two from 4 up, and `turns` holds the cosine and sine of -2 pi n / size for each n below it.
  // The passes go back and forth between `data` and `spare`; true if the result is in `spare`.
  bool (*transform)(SplitComplex data, SplitComplex spare, int size, int width,
                    const float* turns) noexcept;

  template <InstructionSet Set>
  static Fourier compiled() noexcept;
};

}  // namespace harken::kernels
