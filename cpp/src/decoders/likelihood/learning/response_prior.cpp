#include "decoders/likelihood/learning/response_prior.hpp"

#include <algorithm>

namespace harken {
namespace {

constexpr int most_modes = 64;

}  // namespace

ResponsePrior::ResponsePrior(Reader& reader, const LearnerShape& shape)
    : mean_(shape.courses, shape.components),
      modes_(shape.courses, shape.components, reader.extent("prior_modes_", 0, 1, most_modes)),
      variances_(mean_),
      shrinkage_(mean_),
      scaled_(mean_),
      precision_(modes_.layers(), modes_.layers()),
      weights_(1, modes_.layers(), 2),
      inverter_(modes_.layers()) {
  mean_.read(reader, "prior_mean_");
  modes_.read(reader, "prior_modes_");
  variances_.read(reader, "prior_variances_");
}

// With the rest integrated out, the modes' weights are a small ridge regression. The rest is then
// a Wiener filter on what they leave.
void ResponsePrior::solve(Matrix& cross, const double* gram, double breadth) noexcept {
  const auto each_element = [&](auto work) {
    for (int r = 0; r < cross.rows(); ++r) {
      for (int c = 0; c < cross.columns(); ++c) work(r, c);
    }
  };
  const auto rest = [&](int r, int c) { return breadth * std::max(variances_(r, c), 0.0); };
  each_element([&](int r, int c) {
    shrinkage_(r, c) = 1 / (1 + gram[r] * rest(r, c));
    cross(r, c) -= gram[r] * mean_(r, c);
  });

  for (int k = 0; k < modes_.layers(); ++k) {
    const View mode = modes_[k];
    each_element([&](int r, int c) { scaled_(r, c) = shrinkage_(r, c) * mode(r, c); });
    weights_(0, k) = dot(scaled_, cross);
    each_element([&](int r, int c) { scaled_(r, c) *= gram[r]; });
    for (int j = 0; j <= k; ++j) precision_(k, j) = precision_(j, k) = dot(scaled_, modes_[j]);
    precision_(k, k) += 1;
  }
  if (!inverter_.invert(precision_, precision_)) precision_.zero();
  set_product(weights_[1], weights_[0], precision_);

  scaled_.zero();
  for (int k = 0; k < modes_.layers(); ++k) add(scaled_, modes_[k], weights_[1](0, k));
  each_element([&](int r, int c) {
    const double left = cross(r, c) - gram[r] * scaled_(r, c);
    cross(r, c) = mean_(r, c) + scaled_(r, c) + rest(r, c) * shrinkage_(r, c) * left;
  });
}

}  // namespace harken
