#pragma once

#include <cstdint>
#include <vector>

#include "kernels/dense.hpp"
#include "signal/stage.hpp"

namespace harken {

// The magnitude of the analytic signal.
//
// The Hilbert transformer is a windowed FIR filter that reaches 16 ms to each side, and is within
// 0.3 % of the ideal from 50 Hz up. It takes audio that is not finite for silence, and gives NaN
// there.
//
// Its taps grow with the rate, so above 48 kHz it is evaluated at only 24 to 36 kHz, which keeps
// the work in step with the input. The power of sound below 24 kHz beats no faster than that.
template <class Real>
class HilbertEnvelope final : public Stage<Real> {
 public:
  HilbertEnvelope(double audio_rate, int talkers);

  int process(const Real* in, int frames, Real* out) noexcept override;
  void reset() noexcept override;

  int max_frames(int frames) const noexcept override { return (frames + step_ - 1) / step_; }
  int inputs() const noexcept override { return talkers_; }
  int outputs() const noexcept override { return talkers_; }
  double rate() const noexcept override { return rate_ / step_; }
  double latency() const noexcept override { return reach_ / rate_; }

 private:
  double rate_;
  int talkers_;
  int reach_;  // odd
  int step_;   // input samples to one output
  kernels::Dense<Real> dense_ = kernels::select<kernels::Dense<Real>>();

  // Every other tap is zero, so even and odd samples go to rings of their own. Each ring is kept
  // twice over, so that a window never wraps.
  std::vector<Real> taps_;             // (reach + 1), for the oldest sample first
  std::vector<Real> rings_;            // (talkers, 2, 2 (reach + 1))
  std::vector<std::uint8_t> missing_;  // beside the rings
  int next_ = 0;                       // samples so far, modulo 2 (reach + 1)
  int wait_ = reach_;                  // samples before the next output
};

}  // namespace harken
