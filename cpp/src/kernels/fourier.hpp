// Fourier transforms of four real signals at once.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

inline constexpr int fourier_signals = 4;

struct SplitComplex {
  float* re;
  float* im;
};

struct Fourier {
  // Each array has room for (fourier_signals, stride) values. A transform exchanges some of them.
  struct Plan {
    int size;              // a power of two from 32 up
    int stride;            // over size / 2
    SplitComplex samples;  // the even and the odd ones, each (size / 2, fourier_signals)
    SplitComplex spectra;  // (fourier_signals, stride), with size / 2 + 1 bins in a row
    SplitComplex spare;
    const float* turns;   // (size / 2, 2): the cosine and sine of -4 pi n / size
    const float* halves;  // (2, size / 2): the sine and minus the cosine of -2 pi n / size
  };

  // From the samples, which are lost, to the spectra of the first `signals`.
  void (*forward)(Plan& plan, int signals) noexcept;

  // From the spectra to `size` times the samples.
  void (*inverse)(Plan& plan) noexcept;

  template <InstructionSet Set>
  static Fourier compiled() noexcept;
};

}  // namespace harken::kernels
