// Finds the electrodes that have lost contact, in signals that have not been filtered yet.
//
// A channel has no data, is flat, is railed (stuck beyond every other channel's value), or is full
// of mains. Mains that all channels share is no fault, since the reference removes it: what counts
// is a channel's own part at 50 or 60 Hz, beside that of the median channel.
#pragma once

#include <algorithm>
#include <complex>
#include <vector>

#include "electrodes/faults.hpp"
#include "kernels/channels.hpp"
#include "signal/flat_gate.hpp"

namespace harken {

template <class Real>
class ContactMonitor {
 public:
  ContactMonitor(double rate, int channels);

  static constexpr int most_frames = 8;

  // The most frames that the next call may take. They end where the electrodes are next classified.
  int room() const noexcept { return std::min(most_frames, block_ - filled_); }

  // Takes the frames that `gate` wrote last, and makes the channels that are full of mains NaN.
  // The gate has done the same for those that are stuck.
  void process(FlatGate<Real>& gate, Real* signal, int frames) noexcept;

  const Faults& faults() const noexcept { return faults_; }
  void reset() noexcept;

 private:
  // One frequency's Fourier coefficient of each channel's first difference, over the block.
  struct Tone {
    std::complex<double> turn;  // per sample
    std::complex<double> phase;
  };

  void demodulate(const Real* signal, int frames) noexcept;
  void leave_out(Real* frame) const noexcept;
  void classify(FlatGate<Real>& gate, const Real* frame) noexcept;
  void find_mains(const Real* real, const Real* imaginary) noexcept;
  void start_block() noexcept;

  kernels::Channels<Real> passes_ = kernels::select<kernels::Channels<Real>>();
  int channels_;
  int block_;
  int filled_ = 0;
  std::vector<Tone> tones_;  // none at a rate too low to hold mains
  std::vector<Real> previous_;
  std::vector<Real> sums_;  // rows of channels: the power, then each tone's real and imaginary part
  std::vector<Fault> verdicts_;
  bool any_mains_ = false;
  Median median_;
  Faults faults_;
};

}  // namespace harken
