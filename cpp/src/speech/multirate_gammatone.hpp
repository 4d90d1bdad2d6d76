// The envelope of GammatoneEnvelope, from bands that are computed at a low rate.
//
// Over a cycle of its carrier, the mean of |band|^0.6 is a constant times the power 0.6 of the
// complex band's magnitude, which changes slowly. So the eight low bands are computed once a hop
// (2 ms), and the seven high ones twice. The output is each band under a triangle of two hops,
// centred on its own delay if `align_bands`. It works in float, on eight hops at a time.
//
// A value that is not finite, or too large, counts as silence and makes its hop NaN.
#pragma once

#include <vector>

#include "kernels/dense.hpp"
#include "signal/stage.hpp"
#include "speech/band_group.hpp"

namespace harken {

template <class Real>
class MultirateGammatone final : public Stage<Real> {
 public:
  // False if a hop would be so few samples that nothing is gained.
  static bool suits(double audio_rate, double least_rate) noexcept;

  // The output's rate is at least `least_rate`. Its frames are those of GammatoneEnvelope.
  MultirateGammatone(double audio_rate, int talkers, double least_rate, bool align_bands,
                     int bands);

  int process(const Real* in, int frames, Real* out) noexcept override;
  void reset() noexcept override;

  int max_frames(int frames) const noexcept override { return (frames / batch() + 1) * hops; }
  int inputs() const noexcept override { return static_cast<int>(talkers_.size()); }
  int outputs() const noexcept override { return inputs() * (1 + bands_); }
  double rate() const noexcept override { return audio_rate_ / hop_; }
  double latency() const noexcept override { return (span_ + hops - 2) / rate(); }

 private:
  static constexpr int hops = BandGroup::steps;  // of a batch

  struct Talker {
    BandGroup::State low, high;
    std::vector<float> audio;                // a batch
    std::vector<float> low_past, high_past;  // the bands in span_ - 1 earlier hops, then a batch
    std::vector<char> missing;               // for the same hops
  };

  MultirateGammatone(double audio_rate, int talkers, double least_rate, bool align_bands, int bands,
                     const std::vector<GammatoneBand>& filters);

  int batch() const noexcept { return hops * hop_; }
  void take(const Real* in, int frames) noexcept;
  void tidy(Talker& talker) const noexcept;
  void close_batch(Talker& talker, Real* envelope, Real* bands) noexcept;
  void write_bands(const Talker& talker, int hop, Real* out) const noexcept;

  kernels::Dense<float> dense_ = kernels::select<kernels::Dense<float>>();
  kernels::Resonators resonators_ = kernels::select<kernels::Resonators>();
  double audio_rate_;
  int bands_;
  int hop_;  // even
  BandGroup low_, high_;
  int span_;  // hops that an output reads, from the hop before its own
  std::vector<float> low_weights_, high_weights_;  // of the bands in those hops

  std::vector<Talker> talkers_;
  int filled_ = 0;  // samples of this batch
  int early_ = 0;   // outputs still to drop, which lie before the first sample
};

}  // namespace harken
