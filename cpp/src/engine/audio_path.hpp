// All that the audio thread does: from talkers or microphones to the tracker's queue and the ears.
//
// With microphones, the ears get their own microphones, less the share of each talker that the
// gains take away. So the background stays as it is, and gains of 1 change nothing but the delay.
// The tracker gets each talker as the mean of their channels, before any gain.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <utility>

#include "engine/feed.hpp"
#include "engine/mixer.hpp"
#include "model/limits.hpp"
#include "separation/separator.hpp"

namespace harken {

struct AudioPathOptions {
  int channels = 1;  // of each talker and of the mix, if the talkers come apart
  std::optional<SeparatorOptions> separator;
};

template <class Real>
class AudioPath {
 public:
  // Both must outlive this.
  AudioPath(Feed<Real>& feed, Mixer& mixer, const AudioPathOptions& options)
      : feed_(feed),
        mixer_(mixer),
        separator_(options.separator ? std::make_unique<Separator>(*options.separator) : nullptr),
        channels_(separator_ ? ears : options.channels),
        share_(1 / static_cast<Real>(channels_)) {}

  // Null if the talkers come apart.
  Separator* separator() noexcept { return separator_.get(); }

  int inputs() const noexcept {
    return separator_ ? separator_->layout().microphones : mixer_.talkers() * channels_;
  }
  int outputs() const noexcept { return channels_; }
  double latency() const noexcept { return separator_ ? separator_->latency() : 0; }

  // Takes `frames` of inputs(), the first at `time`, and writes as many of outputs(). `out` may be
  // the start of `in`. False if the queue was full; the ears get their sound all the same.
  template <class In, class Out>
  bool hear(In in, std::size_t frames, double time, Out out) noexcept {
    const bool fits = feed_.fits(frames);
    if (separator_) {
      for (std::size_t frame = 0; frame < frames; ++frame) {
        const Separator::Frame parts = separator_->step([&](int m) { return in(frame, m); });
        const Interleaved<const float> talkers{parts.talkers, mixer_.talkers() * ears};
        if (fits) queue(talkers, 0);
        mixer_.subtract(parts.unprocessed, parts.talkers, ears, out, frame);
      }
    } else {
      for (std::size_t frame = 0; fits && frame < frames; ++frame) queue(in, frame);
      mixer_.mix(in, frames, channels_, out);
    }
    hand_over();
    if (fits) feed_.stamp(frames, time - latency());
    return fits;
  }

 private:
  template <class In>
  void queue(In in, std::size_t frame) noexcept {
    for (int talker = 0; talker < mixer_.talkers(); ++talker) {
      Real sum = 0;
      for (int c = 0; c < channels_; ++c)
        sum += static_cast<Real>(in(frame, talker * channels_ + c));
      means_[waiting_++] = sum * share_;
    }
    if (waiting_ + mixer_.talkers() > limits::talkers) hand_over();
  }

  void hand_over() noexcept {
    feed_.append(means_.data(), std::exchange(waiting_, 0) / mixer_.talkers());
  }

  Feed<Real>& feed_;
  Mixer& mixer_;
  std::unique_ptr<Separator> separator_;
  int channels_;
  Real share_;                                 // of each channel in a talker's mean
  std::array<Real, limits::talkers> means_{};  // of some frames, which share one write
  int waiting_ = 0;
};

}  // namespace harken
