#include "model/schema.hpp"

#include <algorithm>

namespace harken {
namespace {

// Names are separated by spaces.
struct Kind {
  std::string_view part;      // "decoder", "decoder.cohort", "smoother" or "frontend"
  std::string_view name;      // empty for what all of the part's kinds have
  std::string_view settings;  // of format 1
  std::string_view optional;  // learned values, and what is derived from the settings
  std::vector<Addition> additions = {};
};

const std::vector<Kind>& kinds() {
  constexpr std::string_view emissions =
      "emission_ transform_ floor_ scale_ means_ deviation_ shared_deviation_ weights_ "
      "deviations_ bounds_ converged_";
  static const Entry zero{Entry::Type::real, {}, {0}, ""};
  static const Entry off{Entry::Type::flag, {}, {0}, ""};
  static const Entry unset{Entry::Type::flag, {0}, {}, ""};
  static const Addition level{"level", 2, scalar_entry(0.9)};
  static const Addition interval{"interval", 2, {Entry::Type::text, {}, {}, "posterior"}};
  static const Addition leakage{"remove_leakage", 3, off};
  static const Addition features{"features", 3, unset};
  static const std::vector<Kind> all{
      {"decoder", "", "kind window rate highpass",
       "score_kind fs_ rate_ n_channels_ channels_ channels_[] scale_ channel_scales_ levels_ "
       "leaks_ features[] predictors_ predictors_[] columns_"},
      {"decoder",
       "CCA",
       "pairs lags band penalty components",
       "precision_ neural_weights_ envelope_weights_ correlations_ discriminant_",
       {leakage, features}},
      {"decoder",
       "LeastSquares",
       "lags band shrinkage penalty components",
       "precision_ weights_ feature_weights_ penalty_",
       {leakage, features}},
      {"decoder",
       "Likelihood",
       "lags components adaptation prior",
       "precision_ projection_ whitening_ response_ ignored_response_ noise_ amplitude_ delay_",
       {{"max_delay", 2, zero}, {"follow_gain", 2, off}, {"remove_leakage", 2, off}, features}},
      {"decoder",
       "Adaptive",
       "lags components adaptation prior max_delay follow_gain remove_leakage learn memory "
       "switch_rate",
       "precision_ projection_ whitening_ response_ ignored_response_ noise_ amplitude_ delay_ "
       "courses_ prior_mean_ prior_modes_ prior_variances_ prior_covariance_ prior_ignored_ "
       "ignored_rest_ estimate_ directions_ autocovariance_ background_samples_ attended_sums_ "
       "ignored_sums_ grams_ leak_sums_ change_sums_ tallies_ pending_attended_sums_ "
       "pending_ignored_sums_ pending_grams_ pending_leak_sums_ pending_change_sums_ "
       "pending_tallies_ candidate_ probation_ cohort",
       {features}},
      {"decoder.cohort", "Cohort", "kind rate autocovariances responses gram",
       "channels channels[]"},
      {"decoder",
       "SparseRLS",
       "model marker max_lag forgetting penalty width standardize log_envelopes lowpass tolerance "
       "max_iterations",
       "polarity_",
       {{"balance", 2, off}, {"dictionary", 2, unset}, leakage}},
      {"decoder",
       "StaticTRF",
       "duration early penalty smoothing",
       "attended_ ignored_ lags_ penalty_ penalties_ explained_",
       {leakage}},

      {"smoother", "", "kind", "score_kind window_ score_kind_"},
      {"smoother", "GainControl", "rule step emission", emissions},
      {"smoother", "GaussianKernel", "width centre lag", ""},
      {"smoother", "HMM", "switch_rate lag emission calibrate components", emissions},
      {"smoother",
       "StateSpace",
       "lag span transition variance_shape variance_scale variance prior_shape floor iterations "
       "inner_iterations batch_iterations batch_inner_iterations tolerance",
       "attended_mean_ ignored_mean_ attended_variance_ ignored_variance_",
       {level, interval, {"monotone", 2, off}, {"priors", 2, unset}}},
      {"smoother",
       "VonMisesFisher",
       "lag span dimension correlation prior_weight variance_shape variance_scale iterations "
       "inner_iterations batch_iterations batch_inner_iterations tolerance",
       "dimension_ correlation_",
       {level, interval}},

      {"frontend", "", "kind", ""},
      {"frontend",
       "FrontEnd",
       "fs reference highpass lowpass order envelope align_bands causal",
       "reference_channels n_sensors_ sensors_ sensors_[] noise_ regression_ filters_ precision_",
       {{"multirate", 2, off}}},
  };
  return all;
}

void append(std::vector<std::string>& keys, const std::string& prefix, std::string_view names) {
  while (!names.empty()) {
    const std::size_t length = std::min(names.find(' '), names.size());
    keys.push_back(prefix + std::string(names.substr(0, length)));
    names.remove_prefix(std::min(length + 1, names.size()));
  }
}

}  // namespace

std::optional<Schema> schema_of(std::string_view part, std::string_view kind) {
  const auto is_named = [&](const Kind& known) { return known.part == part && known.name == kind; };
  if (kind.empty() || std::none_of(kinds().begin(), kinds().end(), is_named)) return std::nullopt;

  const std::string prefix = std::string(part) + ".";
  Schema schema;
  for (const Kind& known : kinds()) {
    if (known.part != part || !(known.name.empty() || known.name == kind)) continue;
    append(schema.settings, prefix, known.settings);
    append(schema.optional, prefix, known.optional);
    for (Addition addition : known.additions) {
      addition.name = prefix + addition.name;
      schema.settings.push_back(addition.name);
      schema.additions.push_back(addition);
    }
  }
  return schema;
}

}  // namespace harken
