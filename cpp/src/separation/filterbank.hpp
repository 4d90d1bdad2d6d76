// A short-time Fourier transform with fine frequency resolution and a short delay.
//
// The analysis window rises over most of a frame and falls within its last hop. Only the last two
// hops of a frame are synthesised, under a window that makes the product of the two a Hann window
// (the asymmetric windows of Mauler and Martin 2007). Unchanged spectra thus give back exactly the
// hop before the latest. Only the constructor allocates.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "separation/bin_matrices.hpp"
#include "separation/layout.hpp"
#include "signal/fourier.hpp"

namespace harken {

class Filterbank {
 public:
  // A column for each sample of a hop.
  using Microphones = Eigen::Array<float, most_microphones, Eigen::Dynamic>;
  using Outputs = Eigen::Array<float, most_separated * ears, Eigen::Dynamic>;

  explicit Filterbank(const SeparatorLayout& layout);

  void analyse(const Microphones& hop, BinVectors& spectra) noexcept;

  // Takes each output's spectra at the ears, or null for silence. Above the bins that are
  // separated, an output gets as large a share of each ear's microphone as it has of their top
  // half.
  const Outputs& synthesise(const PerOutput<const BinVectors*>& at_ears,
                            const BinVectors& microphones) noexcept;

  void reset() noexcept;

 private:
  using Four = Eigen::Array<float, Fourier::signals, Eigen::Dynamic>;

  void set_spectra(int signal, const BinVectors* at_ears, const BinVectors& microphones) noexcept;

  SeparatorLayout layout_;
  Fourier fourier_;
  Eigen::ArrayXf analysis_window_;
  Eigen::ArrayXf synthesis_window_;
  std::vector<Four> frames_;  // the latest samples of four microphones each
  BinVectors above_;          // the ears' bins that are not separated
  Outputs ready_;
  Outputs overlap_;
};

}  // namespace harken
