#pragma once

#include <memory>
#include <vector>

#include "frontend/settings.hpp"
#include "signal/biquads.hpp"
#include "signal/resampler.hpp"
#include "signal/stage.hpp"

namespace harken {

// From each talker's audio to their envelope, on the neural front end's time axis and through
// the same band filter. A gap of NaN in the audio is one in the envelope.
//
// With `bands`, from 1 to 15, a frame also has the gammatone envelope unsummed: after every
// talker's envelope come the first talker's bands from low to high, then the second's, and so on.
template <class Real>
class AudioFrontEnd final : public Stage<Real> {
 public:
  // Null, with the reason in the reader, if the entries or the arguments are unsound.
  static std::unique_ptr<AudioFrontEnd> create(Reader& frontend, double input_rate, int inputs,
                                               int bands = 0);

  // `detector` gives a fast envelope, which is smoothed to `cutoff` (Hz; 0 leaves that to the
  // resampler) and, if `decibels`, compressed.
  AudioFrontEnd(std::unique_ptr<Stage<Real>> detector, double cutoff, bool decibels,
                const OutputSettings& output);

  int process(const Real* in, int frames, Real* out) noexcept override;
  void reset() noexcept override;

  int max_frames(int frames) const noexcept override;
  int inputs() const noexcept override { return detector_->inputs(); }
  int outputs() const noexcept override { return detector_->outputs(); }
  double rate() const noexcept override { return rate_; }
  double latency() const noexcept override { return detector_->latency() + resampler_.latency(); }

 private:
  void to_decibels(Real* envelopes, int frames) noexcept;

  double rate_;
  std::unique_ptr<Stage<Real>> detector_;
  Resampler<Real> resampler_;
  Biquads<Real> band_;
  std::vector<Real> detected_;
  std::vector<double> means_;  // of each talker's envelope; empty unless in decibels
  double averaged_ = 0;        // samples in those means
};

}  // namespace harken
