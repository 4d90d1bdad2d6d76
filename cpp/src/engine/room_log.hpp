// What the separator knows beside the talkers' sound, from the audio thread to the worker.
//
// Each change is queued with its time, so the worker sees it with the sound that it belongs to,
// however far behind it is. Neither thread waits, and only the constructor allocates.
#pragma once

#include <cstddef>

#include "separation/separator.hpp"
#include "signal/ring.hpp"

namespace harken {

class RoomLog {
 public:
  // For a worker that may be so many seconds behind, beside the front end's own second.
  explicit RoomLog(double seconds) : changes_(static_cast<std::size_t>((seconds + 1) * busiest)) {}

  // The audio thread, for each hop. While the queue is full, a change waits for room.
  void write(const RoomState& state, double time) noexcept {
    if (state == written_ || changes_.room() == 0) return;
    const Change change{written_ = state, time};
    changes_.write(&change, 1);
  }

  // The worker: the state at a time, which must not be earlier than the last that it asked for.
  const RoomState& at(double time) noexcept {
    while (changes_.size() > 0) {
      const double ahead = changes_.peek(0).time - time;
      if (ahead > 0 && ahead < longest_lead) break;
      changes_.read(&read_, 1);
    }
    return read_.state;
  }

  // The worker: the state that `at` last gave.
  const RoomState& latest() const noexcept { return read_.state; }

  // Only while neither thread is at work.
  void reset() noexcept {
    changes_.clear();
    written_ = read_.state = {};
  }

 private:
  static constexpr double busiest = 200;       // changes a second
  static constexpr double longest_lead = 600;  // s; beyond that, the clock has been reset

  struct Change {
    RoomState state;
    double time = 0;
  };

  Ring<Change> changes_;
  RoomState written_;
  Change read_;
};

}  // namespace harken
