// Follows the head's yaw from where known talkers are heard.
//
// A hidden Markov model has a state for each 5 degrees of yaw and each of three motions: still,
// turning left and turning right. Nothing allocates.
#pragma once

#include "separation/angles.hpp"

namespace harken {

class YawTracker {
 public:
  YawTracker() noexcept { reset(); }

  // Moves on by one of the localizer's steps.
  void predict() noexcept;

  // `heard` is the probability of each direction from the nose. `expected` is 1 at the places in
  // the room from which sound is expected, and 0 far from them.
  void correct(const Lateral& heard, const Circle& expected) noexcept;

  // The yaw is known from elsewhere.
  void set(float yaw) noexcept;

  // Degrees to the left of where the head pointed at first, from -180 to 180.
  float yaw() const noexcept;

  // The probability that this is right to a cell, and that the sound does not show a turn.
  float certainty() const noexcept;

  // From 0 for a head that has long been still, to 1 for one that was lately heard to turn.
  float restlessness() const noexcept;

  void reset() noexcept;

 private:
  Circle belief() const noexcept { return still_ + leftward_ + rightward_; }
  void normalise() noexcept;

  // The probabilities of the yaw less `turned_`.
  Circle still_;
  Circle leftward_;
  Circle rightward_;

  float turning_ = 0;  // the share of the latest sound that has clearly shown a turn
  float turned_ = 0;   // degrees, as last set
};

}  // namespace harken
