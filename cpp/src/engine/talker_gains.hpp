// Turns estimates into a smooth, bounded gain per talker. When in doubt, every gain is 1.
//
// A talker with probability p is cut only once the favourite's lead, p_most / (p_most + p), is over
// 0.65, and by the whole attenuation from 0.85 on. The cut shrinks as `listening` or `quality`
// falls, and is 0 without data. Each gain follows its aim through a one-pole low-pass.
//
// p is the policy's `followed`. A track without that has its `probability`, and there the lead is
// that of the likeliest talker who is speaking.
//
// After the talkers' gains comes that of the rest of the room, which no output of a separator
// holds. It is turned down as far as any talker is. Beside a lone conversation, it is turned down
// only once the listener surely follows that, since they may instead follow someone who has no
// output.
//
// `steer` and `feed_watchdog` may run on one thread while `refresh` and `step` run on another, and
// the setters on any; none waits.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "decoders/record.hpp"
#include "engine/config.hpp"

namespace harken {

class TalkerGains {
 public:
  // A step lasts 1 / `rate` seconds. With `watchdog`, the cut also goes when `feed_watchdog` has
  // not been called for some seconds of steps, so that neither a long window nor a stalled worker
  // can hold a talker down.
  TalkerGains(const Config& config, double rate, bool watchdog = false);

  void steer(const Record& record) noexcept;

  // Usable neural data have just been decoded.
  void feed_watchdog() noexcept { fed_.store(fed_.load(relaxed) + 1, relaxed); }

  // The gains glide to what these ask for. A bypass brings them all to 1 within a quarter second.
  void set_attenuation(double decibels) noexcept;
  void set_bypass(bool bypass) noexcept { bypass_.store(bypass, relaxed); }

  // Aims at these gains, from 0 to 1, whatever the estimates and the neural data do. Null goes back
  // to the estimates. A bypass overrules both.
  void impose(const double* gains) noexcept;

  // A talker's gain at the last `refresh`, for any thread.
  double applied(int talker) const noexcept { return applied_[talker].load(relaxed); }

  // Takes up what the calls above have changed, for the steps that follow.
  void refresh() noexcept;

  // Moves the gains on by one step, and returns them.
  const double* step() noexcept {
    const bool released = ++unfed_ > timeout_ || releasing_;
    const double share = released ? release_share_ : approach_;
    double* gains = gains_.data();
    const double* aims = released ? ones_.data() : aims_.data();
    for (std::size_t k = 0; k < gains_.size(); ++k) gains[k] += share * (aims[k] - gains[k]);
    return gains;
  }

  // All three, for gains that take one step with each estimate.
  const double* follow(const Record& record) noexcept;

  const double* gains() const noexcept { return gains_.data(); }
  int talkers() const noexcept { return static_cast<int>(gains_.size()) - 1; }

  // Keeps the attenuation and the bypass.
  void reset() noexcept;

 private:
  static_assert(std::atomic<float>::is_always_lock_free);
  static constexpr auto relaxed = std::memory_order_relaxed;

  bool holds(const Record& record) noexcept;
  void count_change() noexcept { changes_.fetch_add(1, std::memory_order_release); }

  double approach_;       // share of the way to the aim that a step covers
  double release_;        // the same once the data are lost
  double bypassing_;      // and under a bypass
  std::int64_t timeout_;  // steps

  std::atomic<float> attenuation_;
  std::vector<std::atomic<float>> depths_;  // each talker's share of it
  std::atomic<std::uint32_t> changes_{0};   // to either
  std::atomic<bool> bypass_{false};
  std::atomic<bool> lost_{false};
  std::atomic<std::uint32_t> fed_{0};
  std::atomic<bool> imposing_{false};
  std::vector<std::atomic<float>> imposed_;
  std::vector<std::atomic<float>> applied_;

  int holding_ = 0;  // the steering thread's: windows for which the aims may yet be held

  // The stepping thread's.
  std::vector<double> aims_;
  std::vector<double> ones_;
  std::vector<double> gains_;
  bool releasing_ = false;  // every gain aims at 1
  double release_share_ = 0;
  std::uint32_t changes_seen_ = 0;
  std::uint32_t fed_seen_ = 0;
  std::int64_t unfed_ = 0;  // steps
};

}  // namespace harken
