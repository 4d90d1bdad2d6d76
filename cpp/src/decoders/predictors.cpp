#include "decoders/predictors.hpp"

#include <limits>

#include "model/limits.hpp"

namespace harken {
namespace {

constexpr double standardising_seconds = 30;

}  // namespace

int Predictors::count_in(Reader& reader) {
  return reader.has("columns_") ? reader.extent("columns_", 1, 1, limits::predictors) : 0;
}

Predictors::Predictors(Reader& reader, const Layout& layout) : count_(count_in(reader)) {
  if (count_ == 0) return;
  const auto columns = reader.array<double>("columns_", {2, count_});
  for (int i = 0; i < count_ && reader.ok(); ++i) {
    reader.within("a feature's column", columns[i], 0, layout.predictors);
  }
  for (int talker = 0; talker < layout.talkers && reader.ok(); ++talker) {
    for (int i = 0; i < count_; ++i) {
      const auto column = static_cast<int>(columns[i]);
      const int source =
          column == 0 ? talker : layout.talkers + talker * layout.predictors + column - 1;
      features_.push_back(
          {source, columns[count_ + i] != 0, Standardizer(standardising_seconds * layout.rate)});
    }
  }
  reset();
}

void Predictors::reset() noexcept {
  for (Feature& feature : features_) {
    feature.scale.reset();
    feature.last = std::numeric_limits<double>::infinity();  // the first sample is no rise
  }
}

}  // namespace harken
