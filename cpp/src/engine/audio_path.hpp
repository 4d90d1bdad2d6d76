// All that the audio thread does: from talkers or microphones to the tracker's queue and the ears.
//
// With microphones, the ears get their own microphones, less the share of each talker, and of the
// rest of the room, that the gains take away. So gains of 1 change nothing but the delay. The
// tracker gets each talker as the mean of their channels, before any gain.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "engine/feed.hpp"
#include "engine/mixer.hpp"
#include "engine/room_log.hpp"
#include "engine/yaw_queue.hpp"
#include "model/limits.hpp"
#include "separation/separator.hpp"

namespace harken {

inline SeparatorOptions separator_options(const Config& config) noexcept {
  return {config.audio_rate, config.microphones, config.talkers,
          config.left_ear,   config.right_ear,   config.separator_latency};
}

// A separator, and what passes between it and other threads.
struct Room {
  explicit Room(const Config& config)
      : separator(separator_options(config)),
        yaw(config.buffer),
        log(config.buffer + std::abs(config.audio_delay)) {}

  void reset() noexcept {
    separator.reset();
    yaw.reset();
    log.reset();
  }

  Separator separator;
  YawQueue yaw;
  RoomLog log;
};

class AudioPath {
 public:
  // `config` has been resolved, and `queue` must outlive this.
  AudioPath(const Config& config, Inlet& queue)
      : queue_(queue),
        room_(config.microphones != 0 ? std::make_unique<Room>(config) : nullptr),
        ears_{config.left_ear, config.right_ear},
        mixer_(config, config.mix_rate != 0 ? config.mix_rate : config.audio_rate,
               room_ ? ears : config.mix_channels, room_ ? room_->separator.layout().latency : 0,
               /*watchdog=*/true) {}

  // Null if the talkers come apart.
  Room* room() noexcept { return room_.get(); }
  Mixer& mixer() noexcept { return mixer_; }

  int inputs() const noexcept {
    return room_ ? room_->separator.layout().microphones : mixer_.talkers() * outputs();
  }
  int outputs() const noexcept { return mixer_.channels(); }
  double latency() const noexcept { return room_ ? room_->separator.latency() : 0; }

  // Takes `frames` of inputs(), the first at `time`, and writes as many of outputs(). `out` may be
  // the start of `in`. False if the queue was full; the ears get their sound all the same.
  // `tap(frame, gains)` sees each frame of the separator, and returns a further cut for each ear.
  template <class In, class Out, class Tap = NoFurtherCut>
  bool hear(In in, std::size_t frames, double time, Out out, Tap tap = {}) noexcept {
    const bool admitted = queue_.admit(frames);
    if (room_) {
      const auto at_ear = [&](std::size_t frame, int ear) { return in(frame, ears_[ear]); };
      const double period = 1 / room_->separator.layout().rate;
      const double late = latency();
      room_->yaw.refresh();
      Separator::Frame separated{};
      const auto separate = [&](std::size_t frame) {
        const bool changes = room_->separator.begins_hop();
        const double now = time + static_cast<double>(frame) * period;
        if (changes) room_->separator.set_gyroscope(room_->yaw.at(now));
        separated = room_->separator.step([&](int m) { return in(frame, m); });
        if (changes) room_->log.write(room_->separator.state(), now - late);
        if (admitted) collect(Interleaved<const float>{separated.parts, 0}, 0, ears);
        return separated.parts;
      };
      const auto further = [&](const double* gains) { return tap(separated, gains); };
      mixer_.subtract(at_ear, separate, frames, out, further);
    } else {
      for (std::size_t frame = 0; admitted && frame < frames; ++frame)
        collect(in, frame, outputs());
      mixer_.mix(in, frames, out);
    }
    flush();
    if (admitted) queue_.stamp(frames, time - latency());
    return admitted;
  }

  void reset() noexcept {
    mixer_.reset();
    if (room_) room_->reset();
  }

 private:
  // Adds each talker's mean in one frame to those that wait for the queue.
  template <class In>
  void collect(In talkers, std::size_t frame, int channels) noexcept {
    const int count = mixer_.talkers();
    double* means = &means_[waiting_];
    for (int talker = 0; talker < count; ++talker) {
      double sum = 0;
      for (int c = 0; c < channels; ++c) sum += talkers(frame, talker * channels + c);
      means[talker] = sum * share_;
    }
    waiting_ += count;
    if (waiting_ + count > means_.size()) flush();
  }

  void flush() noexcept {
    queue_.append(means_.data(), std::exchange(waiting_, 0) / mixer_.talkers());
  }

  Inlet& queue_;
  std::unique_ptr<Room> room_;
  std::array<int, ears> ears_;  // their microphones
  Mixer mixer_;
  double share_ = 1.0 / outputs();                   // of each channel in a talker's mean
  std::array<double, 4 * limits::talkers> means_{};  // of some frames, which share one write
  std::size_t waiting_ = 0;
};

}  // namespace harken
