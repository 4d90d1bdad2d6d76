#include "decoders/likelihood/learning/response_prior.hpp"

namespace harken {
namespace {

constexpr int most_modes = 64;

}  // namespace

ResponsePrior::ResponsePrior(Reader& reader, int courses, int components)
    : mode_count_(reader.extent("prior_modes_", 0, 1, most_modes)),
      mean_(read_matrix(reader, "prior_mean_", {1, courses, components})),
      modes_(read_matrix(reader, "prior_modes_", {mode_count_, courses, components})),
      variances_(read_matrix(reader, "prior_variances_", {1, courses, components}).cwiseMax(0)),
      shrinkage_(mean_),
      scratch_(mean_),
      precision_(RowMatrix::Zero(mode_count_, mode_count_)),
      covariance_(precision_),
      information_(RowVector::Zero(mode_count_)),
      inverter_(mode_count_) {}

// With the independent part integrated out, the modes' weights are a small ridge regression. The
// independent part is then a Wiener filter on what the modes leave.
void ResponsePrior::posterior_mean(RowMatrix& cross, const RowVector& gram,
                                   double variance_scale) noexcept {
  const auto by_gram = gram.asDiagonal();
  shrinkage_ = (1 + variance_scale * (by_gram * variances_).array()).inverse();
  cross.noalias() -= by_gram * mean_;

  for (int k = 0; k < mode_count_; ++k) {
    scratch_ = shrinkage_.array() * mode(k);
    information_[k] = scratch_.cwiseProduct(cross).sum();
    scratch_.array().colwise() *= gram.transpose().array();
    for (int j = 0; j <= k; ++j) {
      precision_(k, j) = precision_(j, k) = (scratch_.array() * mode(j)).sum();
    }
    precision_(k, k) += 1;
  }
  if (!inverter_.invert(covariance_, precision_)) covariance_.setZero();

  RowMatrix& of_modes = scratch_;
  of_modes.setZero();
  for (int k = 0; k < mode_count_; ++k) {
    of_modes.array() += covariance_.row(k).dot(information_) * mode(k);
  }
  cross.noalias() -= by_gram * of_modes;
  cross.array() *= variance_scale * variances_.array() * shrinkage_.array();
  cross += mean_ + of_modes;
}

}  // namespace harken
