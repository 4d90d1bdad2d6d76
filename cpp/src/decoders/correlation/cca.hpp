// Canonical correlation analysis: a Correlator with several pairs and a linear discriminant.
#pragma once

#include <algorithm>
#include <memory>

#include "decoders/correlation/correlator.hpp"

namespace harken {

// Reads neural_weights_ (lags, channels, pairs), envelope_weights_ (lags * inputs, pairs) and
// discriminant_ (pairs).
template <class Real>
std::unique_ptr<Correlator<Real>> make_cca(Reader& reader, const Layout& layout) {
  const int lags = reader.extent("neural_weights_", 0, 1, Correlator<Real>::most_lags);
  const int pairs = reader.extent("discriminant_", 0, 1, Correlator<Real>::most_pairs);
  const int inputs = std::max(Predictors::count_in(reader), 1);
  return Correlator<Real>::create(
      reader, layout,
      {reader.array<Real>("neural_weights_", {lags, layout.channels, pairs}),
       reader.array<Real>("envelope_weights_", {lags * inputs, pairs}),
       reader.array<Real>("discriminant_", {pairs})});
}

}  // namespace harken
