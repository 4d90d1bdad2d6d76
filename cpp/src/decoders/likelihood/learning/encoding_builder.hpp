// Turns a whitening filter and a response into the Encoding that the decoder runs.
//
// The decoder keeps only the directions of the residual in which the response is strongest. They
// come from subspace iteration, starting at the last ones, so they rotate slowly, and what the
// decoder remembers of the residual stays valid.
#pragma once

#include <string>
#include <vector>

#include "decoders/likelihood/encoding.hpp"
#include "decoders/likelihood/learning/statistics.hpp"

namespace harken {

class EncodingBuilder {
 public:
  // Reads the Encoding, directions_ (1, directions, components) and ignored_rest_ (1, courses,
  // components): what an ignored talker evokes beside a share of the response.
  EncodingBuilder(Reader& reader, const LearnerShape& shape);

  // `courses` is (lags * features, courses) with the oldest lag first, and `response` is (courses,
  // components).
  void build(const RowMatrix& whitening, const RowMatrix& courses, const RowMatrix& response,
             const Calibration& calibration) noexcept;

  const Encoding<double>& encoding() const noexcept { return encoding_; }
  void write(Model& model, const std::string& prefix) const;
  void reset() noexcept;

 private:
  void update_directions(const RowMatrix& response) noexcept;
  void set_filter(std::vector<double>& weights, const RowMatrix& courses, const RowMatrix& response,
                  double unit) noexcept;

  LearnerShape shape_;
  Encoding<double> initial_encoding_;
  Encoding<double> encoding_;
  RowMatrix initial_directions_;
  RowMatrix directions_;  // orthonormal rows
  RowMatrix ignored_rest_;
  RowMatrix ignored_, attention_;  // the responses of which the Encoding has the filters
  RowMatrix scatter_;              // of the response, (components, components)
  RowMatrix iterate_;              // the directions times that
  RowMatrix projection_;           // the directions as columns
  RowMatrix projected_;            // a response times that
};

}  // namespace harken
