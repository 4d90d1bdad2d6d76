// A sound card's callback, for PortAudio. Other threads reach it only through rings and atomics, so
// it never waits for them.
//
// The source is what `play` queues or, without that, the card's inputs. It reaches the ears
// unprocessed until an engine is attached, and the two then cross-fade.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "engine/engine.hpp"
#include "host/card_clock.hpp"
#include "host/handover.hpp"
#include "signal/ring.hpp"

namespace harken {

// Seconds on the clock that the callback reads.
double steady_time() noexcept;

class SoundCard {
 public:
  // One of the source's channels, with a weight.
  struct Wire {
    int channel;
    float weight;
  };
  using Wires = std::vector<Wire>;

  struct Options {
    double rate;
    int inputs;     // channels that the card takes in; it gives out two
    int played;     // channels that `play` takes, or 0
    Wires to_ears;  // for the unprocessed sound, which is the sum of these pairs
    bool logs;      // whether to keep what passes for `read_log`
  };

  // PaStreamCallbackTimeInfo.
  struct Times {
    double input;
    double current;
    double output;
  };

  // A stretch of the log: each frame holds the played channels, the inputs and the ears.
  struct Block {
    double heard;
    std::size_t frames;
  };

  // Of `config`, it heeds the volume and the ceiling.
  SoundCard(const Options& options, const Config& config);

  // A PaStreamCallback for interleaved floats, whose user data is the card.
  static int callback(const void* in, void* out, unsigned long frames, const Times* times,
                      unsigned long flags, void* card) noexcept;

  // Before the first callback: the output's stated latency, how far the clock of the stamps is
  // ahead of steady_time(), and whether the driver's times leave that latency out.
  void set_timing(double latency, double clock_offset, bool omits_latency) noexcept;

  // Once. The engine gives two ears from these inputs, and must outlive the callbacks.
  void attach(Engine& engine, Wires to_engine);

  // Queues as many of the frames as there is room for, and returns that number. Until `end_play`,
  // running out of them counts as an underrun.
  std::size_t play(const float* samples, std::size_t frames) noexcept;
  void end_play() noexcept { playing_ = false; }

  // Takes the next block and its frames. False if there is none. A full log drops what comes.
  bool read_log(Block& block, std::vector<float>& samples);

  void fade_out() noexcept { handover_.set_mute(true); }
  bool faded_out() const noexcept { return handover_.faded_out(); }

  const Options& options() const noexcept { return options_; }
  int source_channels() const noexcept {
    return options_.played > 0 ? options_.played : options_.inputs;
  }
  std::uint64_t frames() const noexcept { return frames_; }
  std::uint64_t played() const noexcept { return played_; }  // of the frames that were queued
  int underruns() const noexcept { return underruns_; }

  // When the first frame that was queued would have been heard, judging by the latest, and when the
  // engine's first was. Infinite until then.
  double play_origin() const noexcept { return play_origin_; }
  double engine_origin() const noexcept { return engine_origin_; }

 private:
  void render(const float* inputs, float* out, std::size_t frames, double heard) noexcept;
  void take_played(std::size_t frames, double heard) noexcept;
  void log(const float* inputs, const float* out, std::size_t frames, double heard) noexcept;
  std::size_t logged_channels() const noexcept { return options_.played + options_.inputs + ears; }

  Options options_;
  Mixer unprocessed_;
  Handover handover_{unprocessed_.stage()};
  CardClock clock_{0};
  double clock_offset_ = 0;
  std::vector<float> taken_;  // from the queue
  Wires to_engine_;

  Ring<float> queue_;
  Ring<float> logged_samples_;
  Ring<Block> logged_blocks_;

  std::atomic<bool> playing_{false};
  std::atomic<std::uint64_t> frames_{0};
  std::atomic<std::uint64_t> played_{0};
  std::atomic<int> underruns_{0};
  std::atomic<double> play_origin_{INFINITY};
  std::atomic<double> engine_origin_{INFINITY};
};

}  // namespace harken
