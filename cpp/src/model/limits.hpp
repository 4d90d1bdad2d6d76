// Sizes past which input is refused. All are well above real use.
#pragma once

namespace harken::limits {

inline constexpr int channels = 2048;
inline constexpr int talkers = 64;
inline constexpr int predictors = 256;  // of each talker
inline constexpr int mix_channels = 64;
inline constexpr double attenuation = 120;  // dB
inline constexpr double lowest_rate = 1.0;  // Hz
inline constexpr double highest_rate = 1e6;
inline constexpr double shortest_window = 0.01;  // s
inline constexpr double longest_window = 3600.0;

// Larger samples are damage, not data. Below it, squares and their sums are finite in float.
inline constexpr double largest_value = 1e15;

}  // namespace harken::limits
