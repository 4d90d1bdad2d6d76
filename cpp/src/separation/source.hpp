// What is known of one source of sound: a talker, or the diffuse rest of the room.
//
// In each frame and bin, the source's part of the microphones is taken to be a complex Gaussian
// with covariance v R: a power that changes quickly, times a spatial covariance that belongs to
// its direction (Duong, Vincent and Gribonval 2010). Only the constructor allocates.
#pragma once

#include <array>
#include <vector>

#include "kernels/spatial_mixture.hpp"
#include "separation/head_model.hpp"

namespace harken {

struct Source {
  explicit Source(const SeparatorLayout& layout);

  // Takes R from the head as it now is.
  void model(HeadModel& head) noexcept;

  // Forgets the voice, for a new talker.
  void clear() noexcept;

  HeadModel::Direction direction;
  HeadModel::Direction modelled;  // the direction that R is for
  BinMatrices covariance;         // R
  BinMatrices precision;          // its inverse
  Bins volume;                    // its determinant, to the power of one over its size
  BinMatrices sphere_precision;   // the inverse of the sphere's R, scaled to a determinant of 1

  // Set by BinClassifier.
  Bins size;        // v over the bin's power, if the source held all of the bin
  Bins posterior;   // the probability that it does
  float share = 0;  // of the frame's audible bins

  // Set by Teacher.
  float located = 0;    // the probability that the latest onsets came from its direction
  Bins responsibility;  // like the posterior, but from the sphere
  Bins held;            // the running mean of what it has held of each bin
  Bins voice;           // that over its mean: how far each bin tends to be this source's
  Bins prior;           // the same, as far as the classifier trusts it

  // Set by WienerFilter.
  Bins power;   // v
  Bins echoes;  // the power that it has lately had at the ears; for the rest, the background's
  Bins weight;  // of R in the covariance of the microphones
  BinVectors at_ears;

 private:
  float microphones_;
};

// Those that are present, of which the last is the diffuse rest.
using Sources = std::vector<Source*>;

// Their arrays, as the kernels take them.
std::array<kernels::SpatialMixture::Source, most_separated + 1> arrays_of(
    const Sources& sources) noexcept;

}  // namespace harken
