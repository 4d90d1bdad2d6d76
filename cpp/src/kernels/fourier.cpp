#include "kernels/fourier.hpp"

#include <cstddef>

#include "kernels/complex_lanes.hpp"

namespace harken::kernels {
namespace {

using Index = std::ptrdiff_t;

// One pass of Stockham's algorithm, which needs no reordering: `run` transforms of `size` points,
// side by side, become four times as many of a quarter of the size.
template <int Count>
void split_in_four(SplitComplex from, SplitComplex to, Index size, Index run, const float* turns,
                   Index turn_step) noexcept {
  using Value = ComplexLanes<Count>;
  const Index quarter = size / 4 * run;
  for (Index point = 0; point < size / 4; ++point) {
    const auto turn = [&](Index times) {
      const float* at = turns + 2 * times * point * turn_step;
      return [cosine = at[0], sine = at[1]](const Value& value) {
        return Value{cosine * value.re - sine * value.im, sine * value.re + cosine * value.im};
      };
    };
    const auto once = turn(1);
    const auto twice = turn(2);
    const auto thrice = turn(3);
    for (Index lane = 0; lane < run; lane += Count) {
      const float* re = from.re + point * run + lane;
      const float* im = from.im + point * run + lane;
      const Value a = Value::at(re, im);
      const Value b = Value::at(re + quarter, im + quarter);
      const Value c = Value::at(re + 2 * quarter, im + 2 * quarter);
      const Value d = Value::at(re + 3 * quarter, im + 3 * quarter);
      const Value even = a + c;
      const Value odd = b + d;
      const Value across = a - c;
      const Value turned{b.im - d.im, d.re - b.re};  // -i (b - d)
      const Index out = 4 * point * run + lane;
      (even + odd).write(to.re + out, to.im + out);
      once(across + turned).write(to.re + out + run, to.im + out + run);
      twice(even - odd).write(to.re + out + 2 * run, to.im + out + 2 * run);
      thrice(across - turned).write(to.re + out + 3 * run, to.im + out + 3 * run);
    }
  }
}

// The last pass for an odd power of two, in place.
void split_in_two(SplitComplex data, Index run) noexcept {
  using Value = ComplexLanes<>;
  for (Index lane = 0; lane < run; lane += lanes<float>) {
    const Value a = Value::at(data.re + lane, data.im + lane);
    const Value b = Value::at(data.re + run + lane, data.im + run + lane);
    (a + b).write(data.re + lane, data.im + lane);
    (a - b).write(data.re + run + lane, data.im + run + lane);
  }
}

bool transform(SplitComplex data, SplitComplex spare, int size, int width,
               const float* turns) noexcept {
  bool in_spare = false;
  Index left = size;
  Index run = width;
  for (; left >= 4; left /= 4, run *= 4, in_spare = !in_spare) {
    const SplitComplex from = in_spare ? spare : data;
    const SplitComplex to = in_spare ? data : spare;
    if (run % lanes<float> == 0) {
      split_in_four<lanes<float>>(from, to, left, run, turns, size / left);
    } else {
      split_in_four<fourier_step>(from, to, left, run, turns, size / left);
    }
  }
  if (left == 2) split_in_two(in_spare ? spare : data, run);
  return in_spare;
}

}  // namespace

template <InstructionSet>
Fourier Fourier::compiled() noexcept {
  return {kernels::transform};
}

template Fourier Fourier::compiled<this_set>() noexcept;

}  // namespace harken::kernels
