// The fast Fourier transform of four real signals side by side, in memory of its own.
//
//   Fourier fourier(size);
//   fourier.sample(n) = ...;  fourier.forward(signals);  use(fourier.re(signal)[bin]);
#pragma once

#include <Eigen/Core>
#include <vector>

#include "kernels/fourier.hpp"
#include "signal/aligned_array.hpp"

namespace harken {

class Fourier {
 public:
  static constexpr int signals = kernels::fourier_signals;
  using Sample = Eigen::Array<float, signals, 1>;

  // `size` is a power of two from 32 up.
  explicit Fourier(int size, kernels::InstructionSet set = kernels::instruction_set());

  int bins() const noexcept { return plan_.size / 2 + 1; }

  // A transform may move the samples.
  auto sample(unsigned n) noexcept {
    return Sample::Map((n % 2 == 0 ? plan_.samples.re : plan_.samples.im) + n / 2 * signals);
  }

  // Sets the samples to `count` given ones under a window, and the rest to zero.
  void set_samples(const float* samples, const float* window, int count) noexcept;

  Eigen::Map<Eigen::ArrayXf> re(int signal) noexcept { return row(plan_.spectra.re, signal); }
  Eigen::Map<Eigen::ArrayXf> im(int signal) noexcept { return row(plan_.spectra.im, signal); }

  void forward(int count) noexcept { kernel_.forward(plan_, count); }
  void inverse() noexcept { kernel_.inverse(plan_); }  // not divided by the size

 private:
  Eigen::Map<Eigen::ArrayXf> row(float* all, int signal) const noexcept {
    return {all + signal * plan_.stride, bins()};
  }

  kernels::Fourier kernel_;
  kernels::Fourier::Plan plan_{};
  std::vector<float> turns_;
  std::vector<float> halves_;
  AlignedArray<float> storage_;
};

}  // namespace harken
