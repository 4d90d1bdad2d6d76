#include "decoders/likelihood/learning/learner_state.hpp"

#include <algorithm>

namespace harken {

LearnerState::LearnerState(Reader& reader, const LearnerShape& shape)
    : accepted(shape),
      pending(shape),
      accepted_response(read_matrix(reader, "estimate_", {1, shape.courses, shape.components})),
      candidate(accepted_response) {
  accepted.read_background(reader, shape);
  if (reader.has("tallies_")) accepted.read_response(reader, shape, "");
  if (!reader.has("probation_")) return;
  pending.read_response(reader, shape, "pending_");
  candidate = read_matrix(reader, "candidate_", {1, shape.courses, shape.components});
  Probation::Values values{};
  const RowMatrix stored = read_matrix(reader, "probation_", {1, 1, std::size(values)});
  std::copy_n(stored.data(), values.size(), values.begin());
  probation = Probation(values);
}

void LearnerState::write(Model& model, const std::string& prefix, bool with_response) const {
  Statistics all = accepted;
  all.add(pending);
  all.write_background(model, prefix);
  model[prefix + "estimate_"] = to_entry(accepted_response);
  if (!with_response) return;
  accepted.write_response(model, prefix);
  pending.write_response(model, prefix + "pending_");
  model[prefix + "candidate_"] = to_entry(candidate);
  const Probation::Values values = probation.values();
  model[prefix + "probation_"] = to_entry(RowVector::Map(values.data(), std::size(values)));
}

}  // namespace harken
