// The backward model: a Correlator that compares one reconstruction with the envelopes as they are.
#pragma once

#include <memory>
#include <vector>

#include "decoders/correlation/correlator.hpp"

namespace harken {

// Reads weights_ (lags, channels) and, with features, the feature_weights_ that mix them.
template <class Real>
std::unique_ptr<Decoder<Real>> make_least_squares(Reader& reader, const Layout& layout) {
  const int lags = reader.extent("weights_", 0, 1, Correlator<Real>::most_lags);
  const int features = Predictors::count_in(reader);
  const auto mix =
      features > 0 ? reader.array<Real>("feature_weights_", {features}) : std::vector<Real>{1};
  return Correlator<Real>::create(
      reader, layout, {reader.array<Real>("weights_", {lags, layout.channels}), mix, {1}});
}

}  // namespace harken
