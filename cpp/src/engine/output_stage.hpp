// The last step of every path to the ears:
//
//   unprocessed sound, less the cut -> loudness guard -> volume -> ceiling -> fade
//
// Whatever comes in, the output is finite, within the ceiling, and before the volume at most 2 dB
// louder than the unprocessed sound (loudness_guard.hpp). It fades in at the start. Any block sizes
// give the same output, and only the constructor allocates.
#pragma once

#include <atomic>
#include <vector>

#include "engine/config.hpp"
#include "engine/loudness_guard.hpp"

namespace harken {

class OutputStage {
 public:
  static constexpr int block = 64;  // the most frames in one call

  // The cut comes `delay` frames later than the sound that it belongs to.
  OutputStage(const Config& config, double rate, int channels, int delay);

  // Where the caller writes the next frames of a channel. `process` leaves its output in `sound`.
  double* sound(int channel) noexcept { return &samples_[2 * channel * block]; }
  double* cut(int channel) noexcept { return sound(channel) + block; }

  void process(int frames) noexcept;

  // From any thread. Both glide.
  void set_volume(double decibels) noexcept;
  void set_mute(bool mute) noexcept { mute_.store(mute, std::memory_order_relaxed); }

  // Whether it has faded out, from the thread that processes.
  bool silent() const noexcept { return fade_.resting_at(0); }

  int channels() const noexcept { return static_cast<int>(guards_.size()); }

  // Keeps the volume and the mute.
  void reset() noexcept;

 private:
  // A gain that goes to each new aim in a straight line, and then equals it exactly.
  class Ramp {
   public:
    Ramp(int length, double start) noexcept : length_(length), aim_(start) {}
    void aim_at(double aim) noexcept;
    double step() noexcept { return left_ > 0 ? aim_ - slope_ * --left_ : aim_; }
    bool resting_at(double gain) const noexcept { return left_ == 0 && aim_ == gain; }

   private:
    int length_;
    int left_ = 0;
    double aim_;
    double slope_ = 0;
  };

  bool is_transparent(int frames) noexcept;

  std::vector<LoudnessGuard> guards_;
  std::vector<double> samples_;
  double ceiling_;
  double recovery_;  // share of the limiter's reduction that goes in a frame
  int ramp_frames_;
  std::atomic<float> wanted_volume_{1};
  std::atomic<bool> mute_{false};
  Ramp volume_{0, 0};
  Ramp fade_{0, 0};
  double limit_ = 1;  // the limiter's gain, which all channels share so that nobody seems to move
};

}  // namespace harken
