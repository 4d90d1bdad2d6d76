// A gyroscope's readings, from the thread that receives them to the frames of sound that they
// belong to.
//
// A reading holds from its time until the next, but for a quarter of a second at most. One that
// comes after its sound has been heard holds from then on. Neither thread waits, and only the
// constructor allocates.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>

#include "signal/ring.hpp"

namespace harken {

class YawQueue {
 public:
  // With room for so many seconds of a fast sensor.
  explicit YawQueue(double seconds) : readings_(static_cast<std::size_t>(seconds * fastest)) {}

  // The sensor's thread. False if the queue is full.
  bool push(double degrees, double time) noexcept {
    if (readings_.room() == 0) return false;
    const Reading reading{degrees, time};
    readings_.write(&reading, 1);
    return true;
  }

  // The audio thread, before each block.
  void refresh() noexcept { waiting_ = readings_.size(); }

  // The audio thread: the yaw at the time of a frame, or NaN.
  double at(double time) noexcept {
    for (; waiting_ > 0; --waiting_) {
      const double ahead = readings_.peek(0).time - time;
      if (ahead > rounding && ahead < longest_lead) break;
      readings_.read(&last_, 1);
    }
    return std::abs(time - last_.time) < longest_hold + rounding ? last_.degrees : nan;
  }

  // Only while neither thread is at work.
  void reset() noexcept {
    readings_.clear();
    last_ = {};
  }

 private:
  static constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  static constexpr double fastest = 2000;  // Hz

  // Seconds.
  static constexpr double longest_hold = 0.25;
  static constexpr double longest_lead = 60;  // a later reading is on another clock, and is dropped
  static constexpr double rounding = 1e-7;

  struct Reading {
    double degrees = nan;
    double time = nan;
  };

  Ring<Reading> readings_;
  std::size_t waiting_ = 0;
  Reading last_;
};

}  // namespace harken
