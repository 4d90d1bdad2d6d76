#include "decoders/likelihood/learning/learner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double highest_rate = 1024;
constexpr double leak_seconds = 0.25;  // on either side, within which a leak is looked for
constexpr int samples_per_step = 2;

// The background is forgotten sooner than the response, so that it follows a cap that has moved.
constexpr double background_share = 0.2;     // of the memory
constexpr double background_at_start = 120;  // seconds that a stored one counts for, at most
constexpr double white_floor = 0.1;          // of its own covariance, for filtered data
constexpr double prior_floor = 0.01;         // of the model's, for a channel that is left out
constexpr double leak_variance = 100;        // times that of all components

// One segment's noise and background exceed their means this much by chance.
constexpr double usual_growth = 1.5;

// Priors on the calibration, and the nats of evidence that they count for.
constexpr double prior_amplitude = 0.8;
constexpr double prior_nats = 20;
constexpr double least_amplitude = 0.2;
constexpr double most_amplitude = 1.5;
constexpr double most_ignored = 0.6;

// The evidence that a segment is expected to hold, in standard deviations: a share of the mean of
// the accepted ones, within limits.
constexpr double expected_share = 0.9;
constexpr double least_expected = 0.7;
constexpr double most_expected = 1.5;

constexpr double longest_pending = 150;  // seconds, past which pending statistics are discounted

// Responses are heavy-tailed, so with little data a wider prior does better.
constexpr double reference_seconds = 400;
constexpr double variance_exponent = -0.35;

// Until something is accepted, the decoder gets at most this much of what has been learned. The
// rest is the prior's, with which it can still find the delay, or tell that nobody is followed.
constexpr double unaccepted_share = 0.4;
constexpr int small_shift = 2;  // samples of delay that leave pending statistics valid

}  // namespace

std::optional<Learner> Learner::create(Reader& reader, const Layout& layout) {
  reader.within("the rate of a decoder that learns", layout.rate, 1, highest_rate);
  if (!reader.ok()) return std::nullopt;
  const double reach = std::max(reader.number("max_delay", 0, 512 / layout.rate), leak_seconds);
  const LearnerShape shape{layout.talkers,
                           reader.extent("projection_", 1, 1, 256),
                           reader.extent("whitening_", 0, 1, 64),
                           reader.extent("response_", 0, 1, 1024),
                           reader.extent("courses_", 2, 1, 256),
                           reader.extent("whitening_", 2, 1, 256),
                           static_cast<int>(std::lround(layout.rate)),
                           static_cast<int>(std::ceil(reach * layout.rate - 1e-9)) +
                               LeakFinder::half_width(layout.rate)};
  // Checking these first keeps a small, damaged file from asking for much memory.
  reader.array<float>("whitening_", {shape.taps, shape.components, shape.directions});
  reader.array<float>("autocovariance_", {shape.taps, shape.components, shape.components});
  if (!reader.ok()) return std::nullopt;
  Learner learner(reader, shape, layout);
  if (!reader.ok()) return std::nullopt;
  return learner;
}

Learner::Learner(Reader& reader, const LearnerShape& shape, const Layout& layout)
    : shape_(shape),
      memory_(reader.number("memory", 60, 1e9) * shape.second),
      prior_ignored_(reader.number("prior_ignored_", 0, most_ignored)),
      prior_covariance_(
          read_matrix(reader, "prior_covariance_", {1, shape.components, shape.components})),
      initial_delay_(reader.has("delay_") ? static_cast<int>(std::lround(
                                                reader.number("delay_", -10, 10) * layout.rate))
                                          : 0),
      initial_state_(reader, shape),
      state_(initial_state_),
      extractor_(shape, read_matrix(reader, "projection_", {layout.channels, shape.components}),
                 layout.rate),
      incoming_(shape),
      segment_(shape),
      whitener_(shape.components, shape.taps),
      leak_finder_(shape.components, 2 * shape.reach + 1, layout.rate),
      labeller_(reader, shape),
      prior_(reader, shape.courses, shape.components),
      builder_(reader, shape),
      estimate_(state_.candidate),
      cross_(estimate_),
      leak_cross_(state_.pending.leak_cross),
      leak_autocorrelation_(state_.pending.leak_autocorrelation),
      difference_covariance_(prior_covariance_),
      gram_(RowVector::Zero(shape.courses)),
      ratios_(RowVector::Zero(shape.components)) {
  const double seconds = initial_state_.accepted.background_samples / shape.second;
  initial_state_.accepted.scale(1, std::min(1.0, background_at_start / seconds));
  reset();
}

void Learner::reset() noexcept {
  state_ = initial_state_;
  builder_.reset();
  excess_noise_ = 1;
  leaking_ = false;
  extractor_.reset();
  incoming_.restart(nullptr);
  labeller_.forget_attention();
  labeller_.start(initial_delay_);
  stage_ = Stage::idle;
}

template <class Real>
bool Learner::add(const LearnerSample<Real>& sample, int delay) noexcept {
  extractor_.add(sample, incoming_);
  if (!incoming_.full()) return incoming_.length() % samples_per_step == 0 && step();
  const bool overdue = stage_ != Stage::idle;  // only at a very low rate
  begin_update(delay);
  return overdue;
}

void Learner::finish(int delay) noexcept {
  // A segment holds back its newest neural data, so zeros have to push them out.
  for (int i = 0; i < shape_.reach; ++i) {
    incoming_.append();
    if (incoming_.full()) begin_update(delay);
  }
  begin_update(delay);
  finish_update();
  incoming_.restart(nullptr);
  extractor_.reset();
  labeller_.forget_attention();
}

void Learner::refit() noexcept {
  finish_update();
  for (int index = 0; index < steps_of(Stage::whiten); ++index) {
    if (!run(Stage::whiten, index)) return;
  }
  if (run(Stage::estimate, 0)) encode();
}

// A segment with under half a second of data is passed over.
void Learner::begin_update(int delay) noexcept {
  finish_update();
  std::swap(incoming_, segment_);
  incoming_.restart(&segment_);
  int usable = 0;
  for (int t = 0; t < segment_.length(); ++t) usable += segment_.annotation(t).usable ? 1 : 0;
  if (2 * usable < shape_.second) return;
  if (!has_accepted() && std::abs(delay - labeller_.delay()) > small_shift) {
    state_.pending.scale(0, 1);
    state_.candidate = state_.accepted_response;
    state_.probation.restart();
  }
  labeller_.start(std::clamp(delay, -shape_.reach, shape_.reach));
  stage_ = Stage::correlate;
  index_ = 0;
}

void Learner::finish_update() noexcept {
  while (stage_ != Stage::idle) step();
}

// If a step fails, the pending statistics are dropped, and the encoding stays as it was.
bool Learner::step() noexcept {
  if (stage_ == Stage::idle) return false;
  if (!run(stage_, index_)) {
    state_.pending.set_zero();
    state_.probation = {};
    labeller_.forget_attention();
    stage_ = Stage::idle;
    return false;
  }
  if (++index_ < steps_of(stage_)) return false;
  stage_ = static_cast<Stage>(static_cast<int>(stage_) + 1);
  index_ = 0;
  return stage_ == Stage::idle;
}

int Learner::steps_of(Stage stage) const noexcept {
  switch (stage) {
    case Stage::correlate:
    case Stage::score:
    case Stage::accumulate:
      return segment_.seconds();
    case Stage::whiten:
      return whitener_.steps();
    default:
      return 1;
  }
}

bool Learner::run(Stage stage, int index) noexcept {
  switch (stage) {
    case Stage::correlate:
      correlate(index);
      return true;
    case Stage::whiten:
      if (index == 0) set_background();
      return whitener_.step(index);
    case Stage::score:
      labeller_.score(segment_, index, whitener_.whitening(),
                      {&state_.candidate, &state_.accepted_response, &prior_.mean()});
      return true;
    case Stage::test:
      label_and_test();
      return std::isfinite(state_.pending.tallies.sum());
    case Stage::accumulate:
      labeller_.accumulate(segment_, index, state_.pending);
      return true;
    case Stage::estimate:
      if (labeller_.supervised()) accept_pending();
      return estimate(state_.accepted_response, 0) && estimate(state_.candidate, 1);
    default:
      encode();
      return true;
  }
}

// Adds one second to the statistics that need neither a whitening nor labels.
void Learner::correlate(int second) noexcept {
  const int first = second * shape_.second;
  const int count = segment_.samples_in(second);
  const MatrixView neural = segment_.neural(first, count);
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(tap(state_.pending.autocovariance, k),
                segment_.neural(first - k, count).transpose(), neural);
  }
  const MatrixView differences = segment_.lagged_differences(first, count);
  add_product(state_.pending.leak_cross, differences.transpose(), neural);
  add_product(state_.pending.leak_cross, differences.transpose(), segment_.neural(first - 1, count),
              -1);
  for (int t = 0; t < count; ++t) {
    if (!segment_.annotation(first + t).usable) continue;
    state_.pending.background_samples += 1;
    state_.pending.leak_autocorrelation.row(0) += differences(t, shape_.reach) * differences.row(t);
  }
}

// The median over the components of their variance in `covariance` over that in `reference`.
double Learner::variance_ratio(const RowMatrix& covariance, const RowMatrix& reference) noexcept {
  for (int c = 0; c < shape_.components; ++c) {
    ratios_[c] = reference(c, c) > 0 ? covariance(c, c) / reference(c, c) : 0;
  }
  const auto middle = ratios_.begin() + shape_.components / 2;
  std::nth_element(ratios_.begin(), middle, ratios_.end());
  return *middle;
}

// Gives the whitener the regularised mean autocovariance.
void Learner::set_background() noexcept {
  // Until something is accepted, the model's background is rescaled to this listener's level.
  if (!has_accepted() && state_.pending.background_samples > 0) {
    const double ratio =
        variance_ratio(state_.pending.autocovariance, state_.accepted.autocovariance);
    if (ratio > 0) {
      state_.accepted.autocovariance *=
          ratio * state_.accepted.background_samples / state_.pending.background_samples;
    }
  }
  RowMatrix& mean = whitener_.autocovariance();
  const double samples = state_.accepted.background_samples + state_.pending.background_samples;
  mean = (state_.accepted.autocovariance + state_.pending.autocovariance) * (1 / samples);
  tap(mean, 0) *= 1 + white_floor;
  tap(mean, 0) += prior_floor * variance_ratio(mean, prior_covariance_) * prior_covariance_;
  // A single component would be lost along with its leak.
  if (shape_.taps > 1 && shape_.components > 1) suppress_leak(mean);
}

// A leak is entered as loud noise, so that the whitening removes its mixture of channels.
void Learner::suppress_leak(RowMatrix& autocovariance) noexcept {
  auto covariance = tap(autocovariance, 0);
  const auto at_one_lag = tap(autocovariance, 1);
  difference_covariance_ = 2 * covariance - at_one_lag - at_one_lag.transpose();
  leak_cross_ = state_.accepted.leak_cross + state_.pending.leak_cross;
  leak_autocorrelation_ =
      state_.accepted.leak_autocorrelation + state_.pending.leak_autocorrelation;
  leaking_ =
      leak_finder_.find(leak_cross_, leak_autocorrelation_, difference_covariance_).has_value();
  if (!leaking_) return;
  const RowVector& pattern = leak_finder_.pattern();
  add_product(covariance, pattern.transpose(), pattern,
              leak_variance * covariance.trace() / pattern.squaredNorm());
}

// The variance of the pending background over that of the accepted one. The input stage holds the
// channels' level steady, so this grows with noise that the electrodes do not share, such as drift.
double Learner::background_growth() noexcept {
  const Statistics& accepted = state_.accepted;
  const Statistics& pending = state_.pending;
  return variance_ratio(pending.autocovariance, accepted.autocovariance) *
         accepted.background_samples / pending.background_samples;
}

void Learner::label_and_test() noexcept {
  const Tallies& own = labeller_.tallies();
  const Calibration candidate = calibration(tallies() + own);
  const auto at_this_noise = [&](const Tallies& tallies) {
    const Calibration known = calibration(tallies);
    return Calibration{candidate.noise, candidate.weight, known.amplitude, known.ignored};
  };
  const double excess = own[tally::scatter] > 0 ? calibration(own).noise / candidate.noise : 1;
  excess_noise_ =
      std::max(excess / usual_growth, 1.0) * std::max(background_growth() / usual_growth, 1.0);
  const OnTrial<Assessment> assessments = labeller_.label(
      segment_, {candidate, at_this_noise(state_.accepted.tallies), at_this_noise(Tallies::Zero())},
      std::max(excess, 1.0) * candidate.noise);

  accepted_delay_.reset();
  discarded_ = 0;
  if (own[tally::samples] > 0 && !labeller_.supervised()) judge(assessments);
  const Statistics& pending = state_.pending;
  const auto limit = [](double most, double samples) {
    return std::min(1.0, most / (samples + 1));
  };
  state_.pending.scale(
      (1 - discarded_) * limit(longest_pending * shape_.second, pending.tallies[tally::samples]),
      (1 - discarded_) * limit(background_share * memory_, pending.background_samples));
  state_.pending.tallies += own;
}

// The segment is not yet among the pending ones, so all that is accepted has been tried.
void Learner::judge(const OnTrial<Assessment>& assessments) noexcept {
  const Tallies& past = state_.accepted.tallies;
  const double usual =
      past[tally::segments] > 0 ? past[tally::evidence] / past[tally::segments] : 0;
  const double expected = std::clamp(expected_share * usual, least_expected, most_expected) *
                          std::sqrt(labeller_.tallies()[tally::segments]);
  const auto& [candidate, accepted, prior] = assessments;
  switch (state_.probation.judge(candidate, accepted, prior, expected, excess_noise_)) {
    case Probation::Verdict::wait:
      discarded_ = 1 - state_.probation.discount();
      break;
    case Probation::Verdict::accept:
      accept_pending();
      break;
    case Probation::Verdict::revert:
      state_.accepted.drop_response();
      [[fallthrough]];
    case Probation::Verdict::reject:
      state_.pending.drop_response();
  }
}

Calibration Learner::calibration(const Tallies& tallies) const noexcept {
  const auto ratio = [&](tally::Index above, tally::Index below) {
    return tallies[above] > 0 && tallies[below] > 0 ? tallies[above] / tallies[below] : 1;
  };
  const double attended = (tallies[tally::attended_match] + prior_nats * prior_amplitude) /
                          (tallies[tally::attended_energy] + prior_nats);
  const double amplitude = std::clamp(attended, least_amplitude, most_amplitude);
  const double ignored = (tallies[tally::ignored_match] / amplitude + prior_nats * prior_ignored_) /
                         (tallies[tally::ignored_energy] + prior_nats);
  return {ratio(tally::scatter, tally::scatter_gram), ratio(tally::weights, tally::samples),
          amplitude, std::clamp(ignored, 0.0, most_ignored)};
}

// The accepted statistics are forgotten by as much time as is added to them.
void Learner::accept_pending() noexcept {
  const double lifetimes = state_.pending.tallies[tally::samples] / memory_;
  state_.accepted.scale(std::exp(-lifetimes), std::exp(-lifetimes / background_share));
  state_.accepted.add(state_.pending);
  state_.accepted.tallies[tally::acceptances] += 1;
  state_.pending.set_zero();
  accepted_delay_ = labeller_.delay();
}

// The M-step, under the newest whitening. An ignored talker counts as an attended one whose
// response is `rho` times as large. False, with `response` as it was, if the result is not finite.
bool Learner::estimate(RowMatrix& response, double pending_weight) noexcept {
  const Statistics& accepted = state_.accepted;
  const Statistics& pending = state_.pending;
  const Tallies tallies = accepted.tallies + pending_weight * pending.tallies;
  const Calibration known = calibration(tallies);
  const double rho = known.ignored;
  const auto cross = [&](const Statistics& sums, int k) {
    return layer(sums.attended, k, shape_.courses) + rho * layer(sums.ignored, k, shape_.courses);
  };
  const auto gram = [&](const Statistics& sums) {
    return sums.grams.row(0) + rho * rho * sums.grams.row(1);
  };
  estimate_.setZero();
  for (int k = 0; k < shape_.taps; ++k) {
    cross_ = cross(accepted, k) + pending_weight * cross(pending, k);
    add_product(estimate_, cross_, tap(whitener_.whitening(), k), known.unit() / known.noise);
  }
  gram_ = (gram(accepted) + pending_weight * gram(pending)).cwiseMax(0) / known.weight;
  const double seconds =
      std::max<double>(tallies[tally::samples] / shape_.second, Segment::most_seconds);
  prior_.posterior_mean(estimate_, gram_, std::pow(seconds / reference_seconds, variance_exponent));
  if (!std::isfinite(estimate_.sum())) return false;
  response = estimate_;
  return true;
}

// The decoder gets the accepted response, moved towards the candidate as far as that is trusted.
void Learner::encode() noexcept {
  const double trust = state_.probation.trust();
  const double share = has_accepted() ? trust : unaccepted_share * trust;
  estimate_ = share * state_.candidate + (1 - share) * state_.accepted_response;
  const Calibration all = calibration(tallies());
  const Calibration trusted = calibration(state_.accepted.tallies + share * state_.pending.tallies);
  builder_.build(whitener_.whitening(), labeller_.courses(), estimate_,
                 {all.noise, all.weight, trusted.amplitude, trusted.ignored});
}

void Learner::write(Model& model, const std::string& prefix) const {
  state_.write(model, prefix, state_.has_response() || initial_state_.has_response());
  builder_.write(model, prefix);
}

template bool Learner::add(const LearnerSample<float>&, int) noexcept;
template bool Learner::add(const LearnerSample<double>&, int) noexcept;

}  // namespace harken
