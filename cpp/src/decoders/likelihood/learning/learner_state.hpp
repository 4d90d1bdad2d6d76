// All that the learner has learned. A snapshot stores the whole of it, so that saving and resuming
// neither ends a probation nor begins it again.
#pragma once

#include <string>

#include "decoders/likelihood/learning/probation.hpp"
#include "decoders/likelihood/learning/statistics.hpp"

namespace harken {

struct LearnerState {
  // Whatever a model before format 3 has learned counts as accepted.
  LearnerState(Reader& reader, const LearnerShape& shape);

  // The background is stored as one. The rest is left out unless `with_response`.
  void write(Model& model, const std::string& prefix, bool with_response) const;

  bool has_response() const noexcept {
    return accepted.tallies[tally::samples] + pending.tallies[tally::samples] > 0;
  }

  Statistics accepted;
  Statistics pending;
  RowMatrix accepted_response;  // (courses, components)
  RowMatrix candidate;          // the response with the pending statistics too
  Probation probation;
};

}  // namespace harken
