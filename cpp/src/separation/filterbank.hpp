// A short-time Fourier transform with fine frequency resolution and a short delay.
//
// The analysis window rises over most of a frame and falls within its last hop. Only the last two
// hops of a frame are synthesised, under a window that makes the product of the two a Hann window
// (the asymmetric windows of Mauler and Martin 2007). Unchanged spectra thus give the sound back
// exactly, two hops late. Only the constructor allocates.
//
//   filterbank.push(sample);                  // a hop of times
//   filterbank.analyse(microphones);
//   filterbank.set_output(k, at_the_ears);    // for each output that is not silent
//   filterbank.synthesise();                  // then read a hop of output(n)
#pragma once

#include <Eigen/Core>

#include "separation/bin_matrices.hpp"
#include "separation/layout.hpp"
#include "signal/fourier.hpp"
#include "signal/recent_samples.hpp"

namespace harken {

class Filterbank {
 public:
  explicit Filterbank(const SeparatorLayout& layout);

  // Takes most_microphones values, of which those without a microphone are zero.
  void push(const float* sample) noexcept { recent_.push(sample); }

  void analyse(BinVectors& microphones) noexcept;

  // Above the bins that are separated, an output gets as large a share of each ear's microphone
  // as it has of their top half.
  void set_output(int output, const BinVectors& at_ears, const BinVectors& microphones) noexcept;

  void synthesise() noexcept;

  float output(int sample, int output, int ear) const noexcept {
    return ready_[ear](output, sample);
  }

  void reset() noexcept;

 private:
  using Hops = Eigen::Array<float, most_separated, Eigen::Dynamic>;

  SeparatorLayout layout_;
  Fourier analysis_;  // a signal for each microphone
  Fourier
      synthesis_;  // one for each output: the left ear is its real part, the right its imaginary
  RecentSamples<float> recent_;
  Eigen::ArrayXf analysis_window_;  // (frame, signals)
  Hops synthesis_window_;
  std::array<Hops, ears> ready_;
  std::array<Hops, ears> overlap_;
};

}  // namespace harken
