#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernels/gammatone.hpp"
#include "signal/stage.hpp"

namespace harken {

// The power-law envelope of Heintz et al.: the sum of |band|^0.6 over the gammatone bands,
// each filtered at the audio's rate. MultirateGammatone is the faster form.
//
// Each band is averaged under a triangle of two hops, which brings it down to about 500 Hz before
// any work that is not vectorised. With `align_bands` it is then advanced by the delay of its own
// filter's energy: 13 ms at 150 Hz, 1 ms at 4 kHz.
// A hop with a value that is not finite comes out as NaN, and restarts the filters.
template <class Real>
class GammatoneEnvelope final : public Stage<Real> {
 public:
  // The output's rate is at least `least_rate`, if the audio's is. A frame holds every talker's
  // envelope, and then `bands` values of each one's spectrogram.
  GammatoneEnvelope(double audio_rate, int talkers, double least_rate, bool align_bands, int bands);

  int process(const Real* in, int frames, Real* out) noexcept override;
  void reset() noexcept override;

  int max_frames(int frames) const noexcept override { return frames / hop_ + 1; }
  int inputs() const noexcept override { return static_cast<int>(talkers_.size()); }
  int outputs() const noexcept override { return inputs() * (1 + bands_); }
  double rate() const noexcept override { return audio_rate_ / hop_; }
  double latency() const noexcept override { return span_ / rate(); }

 private:
  using Bands = std::array<float, kernels::gammatone_lanes>;

  struct Talker {
    kernels::GammatoneState<Real> filters;
    Bands rising;                       // the first half of the next triangle
    std::vector<Real> audio;            // the sample before this hop, then the hop
    std::vector<Bands> past;            // the last span_ averages, twice over so that none wraps
    std::vector<std::uint8_t> missing;  // for the same hops
  };

  bool tidy(Talker& talker) const noexcept;
  void close_hop(Talker& talker) noexcept;
  void write(const Talker& talker, Real* envelope, Real* bands) const noexcept;

  double audio_rate_;
  int bands_;
  int hop_;
  int span_ = 2;  // hops that the longest advance reaches over, interpolation included
  kernels::Gammatone<Real> kernel_ = kernels::select<kernels::Gammatone<Real>>();
  kernels::GammatoneBank<Real> bank_{};
  std::array<int, kernels::gammatone_lanes> advance_{};  // whole hops
  Bands early_weight_{};                                 // gain and the fraction of a hop
  Bands late_weight_{};

  std::vector<Talker> talkers_;
  int filled_ = 0;  // samples of this hop
  int hops_ = 0;    // counted up to span_
  int newest_ = 0;
};

}  // namespace harken
