// What a separator is asked for, and the sizes that follow from it.
#pragma once

#include <array>
#include <string>

#include "kernels/hermitian.hpp"

namespace harken {

inline constexpr int ears = 2;
inline constexpr int most_microphones = kernels::largest_hermitian;
inline constexpr int most_separated = 4;

template <class Value>
using PerOutput = std::array<Value, most_separated>;

struct SeparatorOptions {
  static constexpr double least_latency = 0.004;
  static constexpr double default_latency = 0.01;
  static constexpr double most_latency = 0.02;

  double rate;  // Hz
  int microphones;
  int talkers = most_separated;  // the number of outputs
  int left_ear = 0;              // the microphones whose sound the ears get
  int right_ear = 1;
  double latency = default_latency;  // s

  // Why these cannot be met; empty if they can.
  std::string problem() const;
};

// Lengths are in samples, and last about as long at every rate.
struct SeparatorLayout {
  explicit SeparatorLayout(const SeparatorOptions& options) noexcept;

  float hop_seconds() const noexcept { return static_cast<float>(hop / rate); }
  double bin_hertz() const noexcept { return rate / transform; }
  int bin_at(double hertz) const noexcept;

  // The share of the way that a running mean with this time constant goes in each frame.
  float step_for(float seconds) const noexcept;

  // The whole number of frames, from 1 up, that lasts about this long.
  int frames_in(double seconds) const noexcept;

  double rate;
  int microphones;
  int talkers;

  int latency;
  int hop;               // between two frames: half of the latency
  int frame;             // that a spectrum is taken of
  int transform;         // the power of two that holds a frame
  int bins;              // that are separated one by one: those up to 8 kHz, in whole tiles
  int undirected_bins;   // the lowest, in which two ears cannot tell a direction
  int pitch_bins;        // the lowest, in which a voice's pitch tells as much as its direction
  int first_speech_bin;  // of those that tell who is speaking
  int speech_bins;
};

}  // namespace harken
