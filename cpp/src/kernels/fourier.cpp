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

// The complex transform. The passes go back and forth, and `data` and `spare` change places in
// each.
void transform(SplitComplex& data, SplitComplex& spare, Index size, const float* turns) noexcept {
  Index left = size;
  Index run = fourier_signals;
  for (; left >= 4; left /= 4, run *= 4) {
    if (run % lanes<float> == 0) {
      split_in_four<lanes<float>>(data, spare, left, run, turns, size / left);
    } else {
      split_in_four<fourier_signals>(data, spare, left, run, turns, size / left);
    }
    const SplitComplex done = spare;
    spare = data;
    data = done;
  }
  if (left == 2) split_in_two(data, run);
}

// From (size, signals) to (signals, stride), and back. Each row has a pointer of its own, which
// lets the compiler use vectors.
void take_apart(const float* __restrict from, float* __restrict a, float* __restrict b,
                float* __restrict c, float* __restrict d, Index size) noexcept {
  for (Index n = 0; n < size; ++n, from += fourier_signals) {
    a[n] = from[0];
    b[n] = from[1];
    c[n] = from[2];
    d[n] = from[3];
  }
}

void take_apart(const float* from, float* to, Index size, Index stride) noexcept {
  take_apart(from, to, to + stride, to + 2 * stride, to + 3 * stride, size);
}

void put_together(const float* __restrict from, float* __restrict to, Index size,
                  Index stride) noexcept {
  for (Index n = 0; n < size; ++n) {
    for (int signal = 0; signal < fourier_signals; ++signal) {
      to[n * fourier_signals + signal] = from[signal * stride + n];
    }
  }
}

// With a = from[k], b the conjugate of from[size - k] and t = -i exp(-i pi k / size), this gives
// scale (a + b + t (a - b)). That turns the transform of even + i odd samples into the real
// signal's, and with the conjugate of t it does the reverse.
void fold(SplitComplex from, SplitComplex to, Index size, const float* halves,
          bool reverse) noexcept {
  using Value = ComplexLanes<>;
  const float sign = reverse ? -1 : 1;
  const float scale = reverse ? 1 : 0.5F;
  for (Index k = 0; k < size; k += lanes<float>) {
    const Index mirrored = size - k - (lanes<float> - 1);
    const Value a = Value::at(from.re + k, from.im + k);
    const Value b{load(from.re + mirrored).reverse(), -load(from.im + mirrored).reverse()};
    const Value turn{load(halves + k), sign * load(halves + size + k)};
    ((a + b).plus(turn, a - b) * scale).write(to.re + k, to.im + k);
  }
}

SplitComplex row_of(SplitComplex all, int signal, Index stride) noexcept {
  return {all.re + signal * stride, all.im + signal * stride};
}

void forward(Fourier::Plan& plan, int signals) noexcept {
  const Index size = plan.size / 2;
  transform(plan.samples, plan.spare, size, plan.turns);
  take_apart(plan.samples.re, plan.spare.re, size, plan.stride);
  take_apart(plan.samples.im, plan.spare.im, size, plan.stride);
  for (int signal = 0; signal < signals; ++signal) {
    const SplitComplex packed = row_of(plan.spare, signal, plan.stride);
    const SplitComplex spectrum = row_of(plan.spectra, signal, plan.stride);
    packed.re[size] = packed.re[0];
    packed.im[size] = packed.im[0];
    fold(packed, spectrum, size, plan.halves, false);
    spectrum.re[size] = packed.re[0] - packed.im[0];
    spectrum.im[size] = 0;
  }
}

// Exchanging the real and imaginary parts before and after turns one transform into the other.
void inverse(Fourier::Plan& plan) noexcept {
  const Index size = plan.size / 2;
  for (int signal = 0; signal < fourier_signals; ++signal) {
    const SplitComplex spectrum = row_of(plan.spectra, signal, plan.stride);
    spectrum.im[0] = spectrum.im[size] = 0;
    fold(spectrum, row_of(plan.spare, signal, plan.stride), size, plan.halves, true);
  }
  put_together(plan.spare.re, plan.samples.im, size, plan.stride);
  put_together(plan.spare.im, plan.samples.re, size, plan.stride);
  transform(plan.samples, plan.spare, size, plan.turns);
  plan.samples = {plan.samples.im, plan.samples.re};
}

}  // namespace

template <InstructionSet>
Fourier Fourier::compiled() noexcept {
  return {kernels::forward, kernels::inverse};
}

template Fourier Fourier::compiled<this_set>() noexcept;

}  // namespace harken::kernels
