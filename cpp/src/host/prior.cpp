#include "host/prior.hpp"

#include <algorithm>
#include <cmath>

#include "speech/speech_features.hpp"

namespace harken {
namespace {

constexpr int feature_count = SpeechFeatures::count;

// Over the lags, the prior's deviation is a bell. These two are shares of the longest lag.
constexpr double peak = 0.3;
constexpr double spread = 0.25;
constexpr double smoothness = 0.01;  // s
constexpr double tempering = 0.8;    // below 1, the prior is wider where speech has little power
constexpr double pooled_share = 0.3;

constexpr double pattern_exponent = 0.4;  // a component's prior variance is its own to this power
constexpr double known_pattern_share = 0.4;

constexpr Eigen::Index most_courses = 40;
constexpr Eigen::Index most_modes = 24;
constexpr Eigen::Index most_directions = 16;
constexpr double mode_variance = 0.1;  // of the known responses' weights, summed over them
constexpr double rest_energy = 0.6;    // per second, in noise variances
constexpr double usual_ignored = 0.2;  // an ignored talker's share of the response
constexpr double most_ignored = 0.6;
constexpr double cohort_seconds =
    50;  // of a newcomer's data, that a cohort's background counts for

double bell(double distance) { return std::exp(-distance * distance / 2); }

// The symmetric square root of the prior covariance over (lag, feature).
RowMatrix lag_prior_root(int lags, int per_lag, double rate) {
  const auto deviation = [&](int lag) {
    return bell((static_cast<double>(lag) / std::max(lags - 1, 1) - peak) / spread);
  };
  RowMatrix covariance(lags, lags);
  for (int i = 0; i < lags; ++i) {
    for (int j = 0; j < lags; ++j) {
      covariance(i, j) = deviation(i) * deviation(j) * bell((i - j) / rate / smoothness);
    }
  }
  const auto [variances, axes] = principal_axes(covariance, 1e-12);
  const RowMatrix root = product(axes * variances.cwiseSqrt().asDiagonal(), axes.transpose());
  RowMatrix for_each_feature = RowMatrix::Zero(lags * per_lag, lags * per_lag);
  for (int f = 0; f < per_lag; ++f) {
    for_each_feature(Eigen::seqN(f, lags, per_lag), Eigen::seqN(f, lags, per_lag)) = root;
  }
  return for_each_feature;
}

// M M' at unit trace, with a little on the diagonal in case M is zero.
RowMatrix unit_scatter(const RowMatrix& matrix) {
  RowMatrix scatter = product(matrix, matrix.transpose());
  if (scatter.trace() > 0) scatter /= scatter.trace();
  scatter.diagonal().array() += 1e-12;
  return scatter;
}

}  // namespace

Axes time_courses(const RowMatrix& gram, double rate, const RowMatrix& pooled, int per_lag) {
  const RowMatrix root = lag_prior_root(static_cast<int>(gram.rows()) / per_lag, per_lag, rate);
  const auto [all_powers, axes] = principal_axes(projected(gram, root));
  const auto kept = (all_powers.array() > 1e-5 * all_powers[0]).count();
  const RowVector powers = all_powers.head(kept);
  const RowMatrix basis =
      product(root, axes.leftCols(kept) * powers.cwiseSqrt().cwiseInverse().asDiagonal());
  RowVector variances = powers.array().pow(tempering);
  variances /= variances.sum();
  if (pooled.size() == 0 || kept == 0) return {variances, basis};

  RowMatrix covariance = projected(pooled, product(gram, basis));
  covariance *= pooled_share / covariance.trace();
  covariance.diagonal() += (1 - pooled_share) * variances;
  const Axes mixed = principal_axes(covariance);
  return {mixed.variances, product(basis, mixed.columns)};
}

RowMatrix pattern_covariance(const Members& members, const RowVector& variances) {
  const RowVector plain = variances.array().pow(pattern_exponent);
  RowMatrix covariance = ((1 - known_pattern_share) / plain.sum() * plain).asDiagonal();
  const double share = known_pattern_share / static_cast<double>(members.responses.size());
  for (const RowMatrix& response : members.responses) {
    covariance += share * unit_scatter(response.transpose());
  }
  return covariance;
}

void write_prior(Model& model, const std::string& prefix, const Members& members,
                 const RowVector& patterns, const std::optional<OwnData>& own) {
  const auto listeners = static_cast<int>(members.responses.size());
  const auto components = patterns.size();
  RowMatrix pooled = RowMatrix::Zero(members.gram.rows(), members.gram.rows());
  for (const RowMatrix& response : members.responses) pooled += unit_scatter(response);
  const Axes all = time_courses(members.gram, members.rate, pooled, feature_count);
  const auto count = std::min(most_courses, all.variances.size());
  const RowMatrix courses = all.columns.leftCols(count);
  const RowMatrix to_courses = product(courses.transpose(), members.gram);

  RowMatrix known(listeners, count * components);  // each response as one row
  for (int k = 0; k < listeners; ++k) {
    known.row(k) = product(to_courses, members.responses[k]).reshaped<Eigen::RowMajor>();
  }
  const RowVector mean_row = known.colwise().mean();
  const RowMatrix mean = mean_row.reshaped<Eigen::RowMajor>(count, components);
  const RowMatrix mixtures = principal_axes(product(known, known.transpose())).columns;
  const auto mode_count = std::min(most_modes, mixtures.cols());
  const RowMatrix modes = std::sqrt(mode_variance / listeners) *
                          product(mixtures.leftCols(mode_count).transpose(), known);

  const RowVector shares = all.variances.head(count) / all.variances.head(count).sum();
  RowMatrix rest = rest_energy / members.rate * product(shares.transpose(), patterns);
  double ignored_share = usual_ignored;
  RowMatrix ignored_rest = RowMatrix::Zero(count, components);
  if (own) {
    rest.array() /= 1 + own->seconds * members.rate * rest.array();
    const RowMatrix ignored = product(to_courses, own->ignored);
    const double overlap = ignored.cwiseProduct(mean).sum();
    ignored_share = overlap > 0 ? std::min(overlap / mean.squaredNorm(), most_ignored) : 0;
    ignored_rest = ignored - ignored_share * mean;
  }

  const RowMatrix directions = principal_axes(product(mean.transpose(), mean)).columns;
  const auto taps = static_cast<int>(members.autocovariance.rows() / components);
  model[prefix + "courses_"] = to_entry(courses, static_cast<int>(courses.rows()) / feature_count);
  model[prefix + "prior_mean_"] = model[prefix + "estimate_"] = to_entry(mean);
  model[prefix + "prior_modes_"] =
      to_entry(modes.reshaped<Eigen::RowMajor>(mode_count * count, components),
               static_cast<int>(mode_count));
  model[prefix + "prior_variances_"] = to_entry(rest);
  model[prefix + "prior_covariance_"] = to_entry(tap(members.autocovariance, 0));
  model[prefix + "prior_ignored_"] = scalar_entry(ignored_share);
  model[prefix + "ignored_rest_"] = to_entry(ignored_rest);
  model[prefix + "directions_"] =
      to_entry(directions.leftCols(std::min(most_directions, components)).transpose());
  model[prefix + "autocovariance_"] = to_entry(members.autocovariance, taps);
  model[prefix + "background_samples_"] =
      scalar_entry(members.rate * (own ? std::max(own->seconds, 1.0) : cohort_seconds));
}

}  // namespace harken
