// Turns a whitening and a response into the filters that the decoder runs.
//
// The decoder keeps only the directions of the residual in which the response is strongest. They
// come from subspace iteration, starting at the last ones, so they turn slowly, and what the
// decoder remembers of the residual stays valid.
#pragma once

#include <string>
#include <vector>

#include "decoders/likelihood/encoding.hpp"
#include "decoders/likelihood/learning/calibration.hpp"
#include "decoders/likelihood/learning/matrix.hpp"
#include "decoders/likelihood/learning/shape.hpp"

namespace harken {

class Encoder {
 public:
  // Reads the Encoding, directions_ (1, directions, components) and ignored_rest_ (1, courses,
  // components): what an ignored talker evokes beside a share of the response.
  Encoder(Reader& reader, const LearnerShape& shape);

  // `courses` is (lags * features, courses) with the oldest lag first, and `response` is (courses,
  // components).
  void encode(const Matrix& whitening, View courses, View response,
              const Calibration& calibration) noexcept;

  const Encoding<double>& encoding() const noexcept { return encoding_; }
  void write(Model& model, const std::string& prefix) const;
  void reset() noexcept;

 private:
  void turn_directions(View response) noexcept;
  void set_filter(std::vector<double>& weights, View courses, double unit) noexcept;

  LearnerShape shape_;
  Encoding<double> first_encoding_;
  Encoding<double> encoding_;
  Matrix first_directions_;
  Matrix directions_;  // orthonormal rows
  Matrix ignored_rest_;
  Matrix part_, square_, turned_, columns_, by_course_, filter_;
};

}  // namespace harken
