// All that the learner keeps of what it has heard.
//
// The sums are against the lagged components y, not their residual, so they outlive a change of the
// whitening. With x a talker's time courses, p the probability that they are attended and w the
// sample's weight, the response's sums are over samples and talkers.
#pragma once

#include <string>

#include "decoders/likelihood/learning/matrix.hpp"
#include "decoders/likelihood/learning/shape.hpp"

namespace harken {

struct Sums {
  // Single numbers, in the order of the model's entry `tallies_`.
  enum Tally {
    samples,
    weights,         // w
    scatter,         // the squared size of each passage's cross sums with the residual
    scatter_gram,    // what that would be at a noise of 1
    attended_match,  // of the response with passages that it had not heard, in nats
    attended_energy,
    ignored_match,
    ignored_energy,
    evidence,  // of each passage for any response, in standard deviations
    passages,
    proofs,  // times that passages have passed their probation
    tally_count
  };

  explicit Sums(const LearnerShape& shape);

  double& operator[](Tally tally) noexcept { return tallies(0, tally); }
  double operator[](Tally tally) const noexcept { return tallies(0, tally); }

  void zero() noexcept;
  void scale(double of_response, double of_background) noexcept;
  void add(const Sums& other, double of_response, double of_background) noexcept;

  // A model must have the background's sums. The others may be absent.
  void read(Reader& reader);
  void write(Model& model, const std::string& prefix) const;

  double background_samples = 0;
  Matrix autocovariance;  // layer k: y(t - k)' y(t)

  Matrix attended;  // layer k: p w x(t)' y(t - k)
  Matrix ignored;   // the same with 1 - p
  Matrix grams;     // p w x(t)^2 in row 0, and the same with 1 - p in row 1
  Matrix leak;      // the envelopes' change at each lag times that of y
  Matrix changes;   // the envelopes' change at each lag times itself
  Matrix tallies;
};

}  // namespace harken
