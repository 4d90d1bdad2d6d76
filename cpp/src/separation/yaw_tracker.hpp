// Follows the head's yaw from where known talkers are heard, and from a gyroscope if there is one.
//
// A hidden Markov model has a state for each 5 degrees of yaw and each of three motions: still,
// turning left and turning right. A gyroscope's changes take the place of the turning states, and
// the model is left to follow its drift. Its zero plays no part. While its readings are missing
// the sound takes over, and when they return, the sound decides between their yaw and its own.
// Nothing allocates.
#pragma once

#include <optional>

#include "separation/angles.hpp"

namespace harken {

class YawTracker {
 public:
  YawTracker() noexcept { reset(); }

  // Moves on by one of the localizer's steps. `gyroscope` is in degrees, or NaN.
  void predict(float gyroscope) noexcept;

  // `heard` is the probability of each direction from the nose. `expected` is 1 at the places in
  // the room from which sound is expected, and 0 far from them.
  void correct(const Lateral& heard, const Circle& expected) noexcept;

  // The talkers have seemed to move by so many degrees. Only a gyroscope's yaw heeds that.
  void correct_drift(float pull) noexcept;

  // Degrees to the left of where the head pointed at first, from -180 to 180.
  float yaw() const noexcept;

  // The probability that this is right to a cell, and that the sound does not show a turn.
  float certainty() const noexcept;

  // From 0 for a head that has long been still, to 1 for one that was lately heard to turn.
  float restlessness() const noexcept;

  void reset() noexcept;

 private:
  Circle belief() const noexcept { return still_ + leftward_ + rightward_; }
  void follow(float gyroscope) noexcept;
  void normalise() noexcept;

  // The probabilities of the yaw less `turned_`.
  Circle still_;
  Circle leftward_;
  Circle rightward_;

  float turning_ = 0;             // the share of the latest sound that has clearly shown a turn
  float turned_ = 0;              // degrees, by the gyroscope
  std::optional<float> reading_;  // its last
  bool sensed_ = false;           // there was one in the last step
  Circle when_sensed_;            // the belief at the last reading
};

}  // namespace harken
