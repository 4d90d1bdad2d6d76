// One time-stamped input, from the thread that receives it to prepared samples.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "engine/gap_detector.hpp"
#include "engine/sample_clock.hpp"
#include "harken/harken.h"
#include "signal/ring.hpp"
#include "signal/stage.hpp"

namespace harken {

// The side of a feed that belongs to the pushing thread, in either precision.
class Inlet {
 public:
  virtual ~Inlet() = default;

  // Queues a block whose first frame was taken at `time`. False, and nothing is queued, if it does
  // not fit; the next block's stamp then shows the gap.
  template <class Sample>
  bool push(const Sample* samples, std::size_t frames, double time) noexcept {
    if (!admit(frames)) return false;
    append(samples, frames);
    stamp(frames, time);
    return true;
  }

  // `push` in steps, for a block that is made piece by piece.
  virtual bool admit(std::size_t frames) noexcept = 0;
  virtual void append(const float* samples, std::size_t frames) noexcept = 0;
  virtual void append(const double* samples, std::size_t frames) noexcept = 0;
  virtual void stamp(std::size_t frames, double time) noexcept = 0;

  virtual int inputs() const noexcept = 0;  // values in a frame
};

// A queue, a clock and a front end. Lost samples are filled in as NaN and repeated ones dropped,
// so that the prepared samples lie on one unbroken grid. A block with a surprising stamp waits in
// the queue until later ones show what it means.
//
// The inlet belongs to one thread and everything else to another; neither waits.
template <class Real>
class Feed final : public Inlet {
 public:
  // Without a `stage` the samples are prepared already, and have `prepared_width` values each.
  // `buffer` is the queue's length in seconds.
  Feed(double rate, int prepared_width, std::unique_ptr<Stage<Real>> stage, double buffer);

  bool admit(std::size_t frames) noexcept override;
  void append(const float* samples, std::size_t frames) noexcept override {
    samples_.write(samples, frames * inputs_);
  }
  void append(const double* samples, std::size_t frames) noexcept override {
    samples_.write(samples, frames * inputs_);
  }
  void stamp(std::size_t frames, double time) noexcept override;

  // Nothing more will be pushed, so no block waits for later ones.
  void finish() noexcept { finished_ = true; }

  // Prepares the next 16 ms or less. False if there was nothing to do.
  bool pull() noexcept;

  // The frames that the last pull made, which may be none.
  int fresh() const noexcept { return fresh_; }
  const Real* frame(int index) const noexcept { return prepared_.data() + index * outputs(); }

  // Makes sure that `seconds` after the last real frame are filled in. False if they were already.
  bool assume_lost(double seconds) noexcept;

  // At the end of the input: the same, for as long as the last real frame needs to get through.
  bool flush(Real filler) noexcept;

  int inputs() const noexcept override { return static_cast<int>(inputs_); }
  int outputs() const noexcept { return stage_ ? stage_->outputs() : inputs(); }
  double rate() const noexcept { return stage_ ? stage_->rate() : input_rate_; }
  double latency() const noexcept { return stage_ ? stage_->latency() : 0; }
  const Faults* faults() const noexcept { return stage_ ? stage_->faults() : nullptr; }

  // Between prepared frames and the host's clock.
  double time_of(double frame) const noexcept { return clock_.time_of(frame * ratio_); }
  double frame_at(double time) const noexcept { return clock_.index_of(time) / ratio_; }

  // Where the real data end, in prepared frames.
  double end() const noexcept { return static_cast<double>(end_) / ratio_; }

  bool started() const noexcept { return clock_.started(); }
  bool ended() const noexcept { return ended_; }
  double backlog() const noexcept;  // seconds in the queue
  bool drained() const noexcept { return blocks_.size() == detector_.blocks(); }
  bool crowded() const noexcept;  // the queue is over half full

  // What the host has done wrong, ever.
  bool refused() const noexcept { return refused_.load(std::memory_order_relaxed); }
  double longest_block() const noexcept {  // s
    return static_cast<double>(most_frames_.load(std::memory_order_relaxed)) / input_rate_;
  }
  bool off_rate() const noexcept { return rate_check_.failed(); }

  // Whether the latest stamps ran so far ahead of the samples that they cannot be seconds.
  bool racing() const noexcept { return racing_; }

  harken_input_report report(bool stalled) const noexcept;
  void reset() noexcept;

 private:
  struct Block {
    double time;
    std::int64_t frames;
  };

  bool weigh_block() noexcept;
  void open_block() noexcept;
  double seconds(std::int64_t frames) const noexcept {
    return static_cast<double>(frames) / input_rate_;
  }

  double input_rate_;
  std::size_t inputs_;
  std::unique_ptr<Stage<Real>> stage_;
  double ratio_;  // input frames per prepared frame
  int chunk_;     // input frames per pull
  Ring<Real> samples_;
  Ring<Block> blocks_;
  Block gathered_{};  // the pushing thread's: too short yet for a stamp of its own
  std::atomic<bool> refused_{false};
  std::atomic<std::size_t> most_frames_{0};
  SampleClock clock_;
  RateCheck rate_check_;
  bool racing_ = false;
  GapDetector detector_;
  std::size_t strays_ = 0;  // blocks at the queue's head whose stamps are known to be off
  std::vector<Real> raw_;
  std::vector<Real> prepared_;
  int fresh_ = 0;

  // In input frames.
  std::int64_t position_ = 0;  // passed on so far
  std::int64_t end_ = 0;       // of the last real one
  std::int64_t next_ = 0;      // where the next block should start
  std::int64_t to_fill_ = 0;
  std::int64_t to_drop_ = 0;
  std::int64_t to_read_ = 0;
  std::int64_t filled_ = 0;
  std::int64_t repeated_ = 0;
  int gaps_ = 0;
  int clock_resets_ = 0;
  bool finished_ = false;
  bool ended_ = false;
  Real filler_ = 0;  // once it has ended
};

}  // namespace harken
