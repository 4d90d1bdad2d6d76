// Turns estimates into a smooth, bounded gain per talker, and applies it. When in doubt, it changes
// nothing that the listener hears.
//
// Let p_most be the largest probability, and p_voice the largest among those who are speaking.
// A talker with probability p aims at -attenuation * trust * (p_voice - p) / p_most dB, and never
// above 0. The trust is 1 until `listening` or `quality` falls, and 0 without data. Each gain
// follows its aim through a one-pole low-pass.
//
// `steer` and `vouch` may run on one thread while the other calls run on another, and the setters
// on any; none waits.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "decoders/record.hpp"
#include "signal/frames.hpp"

namespace harken {

class Mixer {
 public:
  // `attenuation` in decibels, `time_constant` in seconds; a step lasts 1 / `rate` seconds.
  // With `watchdog`, the cut also goes when `vouch` has not been called for some seconds of steps,
  // so that neither a long window nor a stalled worker can hold a talker down.
  Mixer(int talkers, double attenuation, double time_constant, double rate, bool watchdog = false);

  void steer(const Record& record) noexcept;

  // The gains glide to what these ask for. A bypass brings them all to 1 within a quarter second.
  void set_attenuation(double decibels) noexcept;
  void set_bypass(bool bypass) noexcept { bypass_.store(bypass, relaxed); }

  // Usable neural data have just been decoded.
  void vouch() noexcept { vouched_.store(vouched_.load(relaxed) + 1, relaxed); }

  // Moves the gains on by one step, and returns them.
  const double* step() noexcept {
    const std::uint32_t vouched = vouched_.load(relaxed);
    unvouched_ = vouched == seen_ ? unvouched_ + 1 : 0;
    seen_ = vouched;
    if (changes_.load(std::memory_order_acquire) != changes_seen_) take_aim();
    const bool lost = unvouched_ > patience_ || lost_.load(relaxed);
    const bool bypass = bypass_.load(relaxed);
    const double share = bypass ? bypassing_ : lost ? release_ : approach_;
    for (int talker = 0; talker < talkers(); ++talker) {
      gains_[talker] += share * ((bypass || lost ? 1 : aims_[talker]) - gains_[talker]);
    }
    return gains_.data();
  }

  // One step per frame. `audio` has each talker's `channels` in turn, which share the talker's
  // gain, and `out` has as many. `out` may be the start of `audio`. See signal/frames.hpp.
  template <class In, class Out>
  void mix(In audio, std::size_t frames, int channels, Out out) noexcept {
    for (std::size_t frame = 0; frame < frames; ++frame) {
      const double* gains = step();
      for (int channel = 0; channel < channels; ++channel) {
        double sum = 0;
        for (int k = 0; k < talkers(); ++k) sum += gains[k] * audio(frame, k * channels + channel);
        out(frame, channel) = static_cast<typename Out::Value>(sum);
      }
    }
  }

  // One step, for one frame of a `scene` (channels) that holds `parts` (talkers, channels) and
  // more. Only what the gains take from the parts is taken from it.
  template <class Sample, class Out>
  void subtract(const Sample* scene, const Sample* parts, int channels, Out out,
                std::size_t frame) noexcept {
    const double* gains = step();
    for (int channel = 0; channel < channels; ++channel) {
      double rest = scene[channel];
      for (int k = 0; k < talkers(); ++k) rest -= (1 - gains[k]) * parts[k * channels + channel];
      out(frame, channel) = static_cast<typename Out::Value>(rest);
    }
  }

  const double* gains() const noexcept { return gains_.data(); }
  int talkers() const noexcept { return static_cast<int>(gains_.size()); }

  // Keeps the attenuation and the bypass.
  void reset() noexcept;

 private:
  static_assert(std::atomic<float>::is_always_lock_free);
  static constexpr auto relaxed = std::memory_order_relaxed;

  void take_aim() noexcept;
  void announce() noexcept { changes_.fetch_add(1, std::memory_order_release); }

  double approach_;        // share of the way to the aim that a step covers
  double release_;         // the same once the data are lost
  double bypassing_;       // and under a bypass
  std::int64_t patience_;  // steps

  std::atomic<float> attenuation_;
  std::vector<std::atomic<float>> depths_;  // each talker's share of it
  std::atomic<std::uint32_t> changes_{0};   // to either
  std::atomic<bool> bypass_{false};
  std::atomic<bool> lost_{false};
  std::atomic<std::uint32_t> vouched_{0};

  std::vector<double> aims_;
  std::vector<double> gains_;
  std::uint32_t changes_seen_ = 0;
  std::uint32_t seen_ = 0;
  std::int64_t unvouched_ = 0;  // steps
};

}  // namespace harken
