// Pairs neural and audio streams that arrive on different threads and clocks.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "engine/config.hpp"
#include "engine/envelope_history.hpp"
#include "engine/feed.hpp"

namespace harken {

enum class Progress { idle, worked, ready };

// The neural stream sets the time axis. For each of its prepared samples the envelopes are read at
// the moment that the two clocks say it was heard. When one stream is late by more than the
// patience the other goes on alone, and the pairs hold NaN.
//
// Each feed's `push` may have a thread of its own; all else belongs to one more.
template <class Real>
class Aligner {
 public:
  // Null if the reader has failed. `config` has been resolved. Raw input needs the "frontend." part
  // of `model`. Raw audio also gives the spectrogram, if its decoder reads that.
  static std::unique_ptr<Aligner> create(Reader& model, const Config& config);

  Aligner(const Config& config, std::unique_ptr<Stage<Real>> neural,
          std::unique_ptr<Stage<Real>> audio);

  Feed<Real>& neural_feed() noexcept { return neural_; }
  Feed<Real>& audio_feed() noexcept { return audio_; }

  // Of the pairs.
  int channels() const noexcept { return neural_.outputs(); }
  int talkers() const noexcept { return config_.talkers; }
  int speech() const noexcept { return audio_.outputs(); }  // the envelopes, and any spectrograms
  double rate() const noexcept { return neural_.rate(); }

  // Seconds of later signal that a pair waits for.
  double latency() const noexcept;

  // Prepares at most 16 ms of one input, or makes one pair ready.
  Progress step() noexcept;

  // The pair that the last step made ready.
  const Real* neural() const noexcept { return neural_.frame(taken_ - 1); }
  const Real* envelopes() const noexcept { return envelopes_.data(); }

  // Copies it without the spectrograms, and returns its time on the host's clock.
  double last_pair(double* neural, double* envelopes) const noexcept;

  // The host's time of a pair, counted from 0.
  double time_of(double pair) const noexcept { return neural_.time_of(pair); }
  double last_time() const noexcept { return time_of(static_cast<double>(count_ - 1)); }

  // Tells the time, so that a stall is noticed even when both streams have stopped.
  void tick(double now) noexcept;

  // Nothing more will be pushed: stop waiting.
  void finish() noexcept;
  bool finished() const noexcept { return finished_; }

  harken_input_report neural_report() const noexcept;
  harken_input_report audio_report() const noexcept;
  unsigned warnings() const noexcept;  // each harken_warning about the blocks or their stamps
  double unpaired() const noexcept;    // seconds of neural data that had no audio

  void reset() noexcept;

 private:
  Progress pair() noexcept;
  Progress fetch() noexcept;
  bool pull_audio() noexcept;
  double neural_silence() const noexcept;
  void compare_clocks(bool overlap) noexcept;

  Config config_;
  Feed<Real> neural_;
  Feed<Real> audio_;
  EnvelopeHistory<Real> history_;
  std::vector<Real> envelopes_;

  int taken_ = 0;  // of the neural feed's fresh frames
  std::int64_t count_ = 0;
  std::int64_t unpaired_ = 0;
  bool finished_ = false;
  bool audio_overdue_ = false;

  std::int64_t audio_came_at_ = 0;  // count_ when the audio last delivered
  std::int64_t missed_ = 0;         // pairs in a row for which the audio came with other times
  bool clocks_apart_ = false;

  double last_tick_;
  double neural_quiet_ = 0;  // seconds by the ticks since each stream last delivered
  double audio_quiet_ = 0;
  double audio_end_then_ = 0;  // audio_.end() when the neural stream last delivered
};

}  // namespace harken
