#include "separation/yaw_tracker.hpp"

#include <cmath>

namespace harken {
namespace {

// Probabilities in each step.
constexpr float turn_starts = 0.004F;  // to either side
constexpr float turn_stops = 0.03F;
constexpr float turn_one_cell = 0.45F;  // 250 degrees a second, if it did so in every step
constexpr float turn_two_cells = 0.03F;
constexpr float head_creeps = 0.0001F;  // by a cell, to either side

constexpr float stray_sound = 0.05F;  // the likelihood of sound from where none is expected
constexpr float from_behind = 0.2F;   // and of sound from behind, beside that from in front

constexpr float rival_fades = 0.05F;  // what a yaw far from the likeliest loses in each step

// A head is wholly restless if it has clearly turned in this share of so many steps with sound.
constexpr float clearly_turning = 0.7F;
constexpr float restless_share = 0.02F;
constexpr float turning_memory = 600.0F;

// Less likely yaws are dropped. Otherwise a newcomer would be taken for a known talker, and a jump
// of the head.
constexpr float least_belief = 0.000001F;

Circle turned_on(const Circle& turning, int side) noexcept {
  return (1 - turn_one_cell - turn_two_cells) * turning + turn_one_cell * rotated(turning, side) +
         turn_two_cells * rotated(turning, 2 * side);
}

}  // namespace

void YawTracker::predict() noexcept {
  const Circle still = still_;
  still_ = (1 - 2 * turn_starts - 2 * head_creeps) * still +
           head_creeps * (rotated(still, 1) + rotated(still, -1)) +
           turn_stops * (leftward_ + rightward_);
  leftward_ = turn_starts * still + (1 - turn_stops) * turned_on(leftward_, 1);
  rightward_ = turn_starts * still + (1 - turn_stops) * turned_on(rightward_, -1);
  normalise();
}

void YawTracker::set(float yaw) noexcept {
  still_ = leftward_ = rightward_ = Circle::Zero();
  still_[0] = 1;
  turned_ = yaw;
}

void YawTracker::correct(const Lateral& heard, const Circle& expected) noexcept {
  // Twice round the room, from the right ear of a head whose yaw is in cell 0.
  const Circle once = rotated(expected, circle_cells / 4 - cell_at(turned_));
  Eigen::Array<float, 2 * circle_cells, 1> twice;
  twice << once, once;

  Circle likelihood = Circle::Constant(stray_sound);
  for (int cell = 0; cell < lateral_cells; ++cell) {
    const auto in_front = twice.segment<circle_cells>(cell);
    const auto behind = twice.segment<circle_cells>(circle_cells - cell);
    likelihood += heard[cell] * in_front.max(from_behind * behind);
  }
  // Where two yaws explain the sound equally well, small errors would add up in favour of either.
  int best = 0;
  belief().maxCoeff(&best);
  Circle favour = Circle::Constant(1 - rival_fades);
  for (int near = best - 2; near <= best + 2; ++near) favour[on_circle(near)] = 1;
  still_ *= likelihood * favour;
  leftward_ *= likelihood;
  rightward_ *= likelihood;
  normalise();
  const bool turning = std::max(leftward_.sum(), rightward_.sum()) > clearly_turning;
  turning_ += ((turning ? 1.0F : 0.0F) - turning_) / turning_memory;
}

float YawTracker::restlessness() const noexcept {
  return std::min(turning_ / restless_share, 1.0F);
}

void YawTracker::normalise() noexcept {
  const Circle all = belief();
  const float total = all.sum();
  const Circle scale = (all > least_belief * total).cast<float>() / total;
  still_ *= scale;
  leftward_ *= scale;
  rightward_ *= scale;
}

float YawTracker::yaw() const noexcept {
  const Circle all = belief();
  int best = 0;
  const float peak = all.maxCoeff(&best);
  const float left = all[on_circle(best + 1)];
  const float right = all[on_circle(best - 1)];
  const float cell = static_cast<float>(best) + (left - right) / (left + peak + right);
  return wrapped(turned_ + cell_degrees * cell);
}

float YawTracker::certainty() const noexcept {
  return (still_ + rotated(still_, 1) + rotated(still_, -1)).maxCoeff();
}

void YawTracker::reset() noexcept {
  set(0);
  turning_ = 0;
}

}  // namespace harken
