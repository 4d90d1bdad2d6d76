// When a device's samples were taken, on the host's clock.
#pragma once

#include <cstdint>

namespace harken {

// Follows the time stamps of a stream's blocks with a delay-locked loop, which averages out jitter
// and has no lasting error under a constant drift.
class SampleClock {
 public:
  explicit SampleClock(double rate) noexcept : nominal_period_(1 / rate), period_(1 / rate) {}

  // Starts again from one stamp, at the rate that has been learned.
  void anchor(std::int64_t index, double time) noexcept;

  // Takes the stamp of sample `index`. One that is off by more than the tolerance only counts
  // towards the jitter.
  void observe(std::int64_t index, double time) noexcept;

  // How much later a stamp is than the last few let one expect, and how much jitter can explain.
  double surprise(std::int64_t index, double time) const noexcept {
    return error(index, time) - recent_error_;
  }
  double tolerance() const noexcept;

  bool started() const noexcept { return stamps_ > 0; }
  double period() const noexcept { return period_; }
  double time_of(double index) const noexcept { return epoch_ + elapsed(index); }
  double index_of(double time) const noexcept { return index_ + (time - epoch_ - time_) / period_; }

  // How much faster the device runs than its nominal rate, as a fraction.
  double drift() const noexcept { return nominal_period_ / period_ - 1; }
  bool saturated() const noexcept;  // the drift is the largest that it follows

  // The median change of error from one stamp to the next, in seconds. Gaps hardly move it.
  double jitter() const noexcept { return jitter_; }

  void reset() noexcept { *this = SampleClock(1 / nominal_period_); }

 private:
  double elapsed(double index) const noexcept { return time_ + (index - index_) * period_; }
  double error(std::int64_t index, double time) const noexcept {
    return time - epoch_ - elapsed(static_cast<double>(index));
  }

  double nominal_period_;
  double period_;
  double epoch_ = 0;  // kept apart, or a Unix time would round the loop's small steps away
  double index_ = 0;  // a point on the line
  double time_ = 0;
  double recent_error_ = 0;  // what the loop has yet to catch up with
  double last_error_ = 0;
  double jitter_ = 0.005;  // wary until the stamps have shown better
  double stamps_ = 0;      // since the anchor
};

}  // namespace harken
