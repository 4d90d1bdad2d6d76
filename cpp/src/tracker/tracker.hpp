// Prepared signals in, one record per window out, with the probability of attending to each talker.
//
// Python's `stream` and the engine run it. Python's `track` runs the same two parts in turn.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "decoders/scorer.hpp"
#include "smoothers/smoother.hpp"

namespace harken {

// The most probable talker; -1 on a tie, or if there is an interval and it reaches down to a half.
int decide(const double* probability, const double* lower, int talkers) noexcept;

// A scorer and a smoother. Nothing allocates after `create`.
//
// If the model's decoder has no kind, it runs outside the core. Each window then waits until its
// scores are given, which should be within the seconds of that decoder's "latency".
template <class Real>
class Tracker {
 public:
  static std::optional<Tracker> create(Reader& model, const Input& input, Learning learning = {});

  // Takes one sample. True if that completes a record.
  bool step(const Real* neural, const Real* envelopes) noexcept;

  bool has_decoder() const noexcept { return !wait_; }

  // Whether a window waits for scores from outside, and whether it must not wait any longer.
  bool awaits_scores() const noexcept { return smoothed_windows_ < scorer_.scored(); }
  bool overdue() const noexcept;

  // Takes the scores of the oldest such window. True if that completes a record. When they have
  // held no evidence for some time, its quality is 0, so that nobody stays turned down.
  bool give(const Real* scores) noexcept;

  // Sets an output that comes from outside, for the windows that close from now on. Talkers who are
  // not `present` get no probability, unless nobody is.
  template <class Value>
  void note(Output output, const Value* values) noexcept {
    scorer_.note(output, values);
    if (count_ == 0) complete_.set(output, values);
  }

  // After the last sample: completes the next pending record. False when there is none.
  bool drain() noexcept;

  // The last complete record. Before the first, it only shows which outputs there will be.
  const Record& record() const noexcept { return complete_; }

  // How many records are complete. The last is of the window that ends at count() * window.
  std::int64_t count() const noexcept { return count_; }

  // Seconds past a window's end that its record depends on.
  double latency() const noexcept;

  const Scorer<Real>& scorer() const noexcept { return scorer_; }

  // The model's entries that have changed since the start, with all pending learning finished on a
  // copy. This allocates.
  Model learned() const;

  void reset() noexcept;

 private:
  Tracker(Scorer<Real> scorer, std::unique_ptr<Smoother<Real>> smoother, std::optional<double> wait,
          double rate);

  bool close_window() noexcept;
  bool smooth(const Real* scores) noexcept;
  bool complete() noexcept;
  void add_estimate() noexcept;
  void leave_out_absent() noexcept;
  Estimate<Real> estimate() noexcept;
  Record& pending(std::int64_t window) noexcept;

  Scorer<Real> scorer_;
  std::unique_ptr<Smoother<Real>> smoother_;
  std::optional<double> wait_;  // seconds, if the scores come from outside
  std::int64_t wait_frames_;
  std::vector<Record> pending_;  // a ring of the windows that wait for the smoother
  std::vector<Real> smoothed_;   // probability, lower and upper
  Record complete_;
  std::int64_t count_ = 0;
  std::int64_t smoothed_windows_ = 0;
  double without_evidence_ = 0;  // seconds
  bool ended_ = false;
};

}  // namespace harken
