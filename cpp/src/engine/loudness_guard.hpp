// Subtracts a cut from one ear's sound, as far as that leaves the ear no louder than it was.
//
// The cut d is what the gains would take from the ear's unprocessed sound x. It comes from filters
// that were learned earlier, so after a gust, a knock or the loss of a microphone, x - d can be far
// louder than x. Two steps prevent that:
//
//  1. Only the share clip((2 <x, d> + 0.25 <x, x>) / <d, d>, 0, 1) of the cut is subtracted, with
//     the products averaged over 16 ms. On that average the result y is at most 1 dB over x, and a
//     cut that has nothing to do with x fades out.
//  2. A token bucket limits what is faster. Each sample earns 1.25 x^2 and costs y^2, and the
//     bucket holds at most 0.33 of the energy that is waiting in the delay line.
//
// So any stretch at least as long as the delay costs at most 1.25 of its own energy, and 0.33 of
// that of its first part: 2 dB in all. Without a delay the future is unknown, and the last 10 ms
// stand in for it. The bound then holds for any stretch with no less energy than the 10 ms before.
//
// A cut of 0 leaves x exactly as it is. Only the constructor allocates.
#pragma once

#include <cmath>
#include <vector>

namespace harken {

// A sample that is not finite, or beyond what 32-bit integers hold, counts as silence.
inline double sound_or_silence(double sample) noexcept {
  return std::abs(sample) <= 1e10 ? sample : 0;
}

class LoudnessGuard {
 public:
  // The cut comes `delay` samples later than the sound that it belongs to.
  LoudnessGuard(double rate, int delay);

  // Replaces the unprocessed `sound` by the result, which is `delay` samples late.
  void process(double* sound, const double* cut, int frames) noexcept;

  void reset() noexcept;

 private:
  void sum_lap() noexcept;

  bool delayed_;
  double decay_;     // of the averages, per sample
  double spending_;  // share of the bucket that one sample may take, so that it empties smoothly

  // The energy of the latest samples is that of this lap of the ring and of the rest of the last.
  // Nothing is ever subtracted from it, so a huge sample leaves no rounding error behind.
  std::vector<double> latest_;
  std::vector<double> rest_;  // the last lap's energy from each position on
  int position_ = 0;
  double lap_ = 0;

  double allowed_ = 0;  // the numerator in step 1
  double wanted_ = 0;   // and the denominator
  double tokens_ = 0;
};

}  // namespace harken
