// Directions in the horizontal plane, in degrees to the left, and functions of them on a grid.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace harken {

inline constexpr int circle_cells = 72;
inline constexpr int lateral_cells = circle_cells / 2 + 1;
inline constexpr float cell_degrees = 360.0F / circle_cells;

// Cell 0 is straight ahead, and the cells go round to the left.
using Circle = Eigen::Array<float, circle_cells, 1>;

// From the right ear, by the nose, to the left ear. Two ears cannot tell behind from in front.
using Lateral = Eigen::Array<float, lateral_cells, 1>;

// The same direction, from -180 to 180.
inline float wrapped(float degrees) noexcept { return degrees - 360 * std::rint(degrees / 360); }

// The direction in front that sounds the same, from -90 to 90.
inline float lateral(float degrees) noexcept {
  const float angle = wrapped(degrees);
  return std::abs(angle) <= 90 ? angle : std::copysign(180.0F, angle) - angle;
}

inline Lateral lateral_degrees() noexcept { return Lateral::LinSpaced(-90, 90); }

inline int on_circle(int cell) noexcept {
  return (cell % circle_cells + circle_cells) % circle_cells;
}

inline int cell_at(float degrees) noexcept {
  return on_circle(static_cast<int>(std::lrint(degrees / cell_degrees)));
}

// The same function, moved to the left by some cells.
inline Circle rotated(const Circle& values, int cells) noexcept {
  Circle moved;
  const float* first = values.data();
  std::rotate_copy(first, first + on_circle(-cells), first + circle_cells, moved.data());
  return moved;
}

}  // namespace harken
