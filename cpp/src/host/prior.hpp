// The prior on the response from which the learner starts, given some responses that are known.
//
// A response is held as a few dozen time courses by the whitened components. Its prior is the mean
// of the known responses, a weight on each of them, and a little of everything else.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/matrices.hpp"

namespace harken {

// Time courses over (lag, feature), with `per_lag` features, in which `gram`, that of the lagged
// features, is the identity, and a smooth response that dies away has independent weights. Their
// variances add up to 1. `pooled`, unless it is empty, is the covariance of other listeners'
// responses.
Axes time_courses(const RowMatrix& gram, double rate, const RowMatrix& pooled, int per_lag);

// Listeners in some components.
struct Members {
  RowMatrix autocovariance;          // (taps * components, components), their mean
  std::vector<RowMatrix> responses;  // (lags * features, components), in their own white residual
  RowMatrix gram;                    // of the lagged features, at unit variance
  double rate;
};

// The prior covariance of a response's pattern, at unit trace. `variances` are the components'.
RowMatrix pattern_covariance(const Members& members, const RowVector& variances);

// What is known besides, if the one member is the listener themself.
struct OwnData {
  double seconds;
  RowMatrix ignored;  // their response to an ignored talker
};

// Sets the entries of the prior and of the background. `patterns` is the diagonal of
// `pattern_covariance`.
void write_prior(Model& model, const std::string& prefix, const Members& members,
                 const RowVector& patterns, const std::optional<OwnData>& own = std::nullopt);

}  // namespace harken
