#pragma once

#include <memory>
#include <vector>

#include "electrodes/contact_monitor.hpp"
#include "frontend/denoiser.hpp"
#include "frontend/rereference.hpp"
#include "frontend/settings.hpp"
#include "signal/biquads.hpp"
#include "signal/flat_gate.hpp"
#include "signal/resampler.hpp"
#include "signal/stage.hpp"

namespace harken {

// From raw EEG or MEG to what a decoder takes: flat stretches and electrodes full of mains become
// NaN, then come the re-reference, the resampler, the band filter and any learned denoising.
template <class Real>
class NeuralFrontEnd final : public Stage<Real> {
 public:
  // Null, with the reason in the reader, if the entries or the arguments are unsound.
  static std::unique_ptr<NeuralFrontEnd> create(Reader& frontend, double input_rate, int inputs);

  NeuralFrontEnd(double input_rate, int inputs, const std::vector<int>& reference,
                 const OutputSettings& output, std::unique_ptr<Denoiser<Real>> denoiser);

  int process(const Real* in, int frames, Real* out) noexcept override;
  void reset() noexcept override;

  int max_frames(int frames) const noexcept override { return resampler_.max_frames(frames); }
  int inputs() const noexcept override { return inputs_; }
  int outputs() const noexcept override { return denoiser_->outputs(); }
  double rate() const noexcept override { return denoiser_->rate(); }
  double latency() const noexcept override;
  const Faults* faults() const noexcept override { return &contacts_.faults(); }

 private:
  double input_rate_;
  FlatGate<Real> gate_;
  ContactMonitor<Real> contacts_;
  Rereference<Real> rereference_;
  Resampler<Real> resampler_;
  Biquads<Real> band_;
  std::unique_ptr<Denoiser<Real>> denoiser_;
  int inputs_;
  std::vector<Real> raw_;  // a few frames
  std::vector<Real> resampled_;
};

}  // namespace harken
