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

// Until the test has been passed this often, pending statistics count much whatever it says. A
// listener whom the prior fits badly could otherwise never begin, and one lucky pass could never be
// undone.
constexpr double starting_acceptances = 2;
constexpr double longest_pending = 150;  // seconds, past which pending statistics are discounted

// Responses are heavy-tailed, so with little data a wider prior does better.
constexpr double reference_seconds = 400;
constexpr double variance_exponent = -0.35;

// Until something is accepted, the decoder gets only this much of what has been learned. The rest
// is the prior's, with which it can still find the delay, or tell that the listener follows nobody.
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
      initial_statistics_(reader, shape),
      initial_response_(read_matrix(reader, "estimate_", {1, shape.courses, shape.components})),
      accepted_(shape),
      pending_(shape),
      response_(initial_response_),
      extractor_(shape, read_matrix(reader, "projection_", {layout.channels, shape.components}),
                 layout.rate),
      incoming_(shape),
      segment_(shape),
      whitener_(shape.components, shape.taps),
      leak_finder_(shape.components, 2 * shape.reach + 1, layout.rate),
      labeller_(reader, shape),
      prior_(reader, shape.courses, shape.components),
      builder_(reader, shape),
      estimate_(response_),
      leak_cross_(pending_.leak_cross),
      leak_autocorrelation_(pending_.leak_autocorrelation),
      difference_covariance_(prior_covariance_),
      gram_(RowVector::Zero(shape.courses)),
      ratios_(RowVector::Zero(shape.components)) {
  const double seconds = initial_statistics_.background_samples / shape.second;
  initial_statistics_.scale(1, std::min(1.0, background_at_start / seconds));
  reset();
}

void Learner::reset() noexcept {
  accepted_ = initial_statistics_;
  response_ = initial_response_;
  builder_.reset();
  pending_.set_zero();
  test_.restart();
  leaking_ = false;
  extractor_.reset();
  incoming_.restart(nullptr);
  labeller_.forget_attention();
  labeller_.start(0);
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
  estimate();
  encode();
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
    pending_.scale(0, 1);
    test_.restart();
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
    pending_.set_zero();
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
      labeller_.score(segment_, index, whitener_.whitening(), response_);
      return true;
    case Stage::test:
      label_and_test();
      return std::isfinite(pending_.tallies.sum());
    case Stage::accumulate:
      labeller_.accumulate(segment_, index, pending_);
      return true;
    case Stage::estimate:
      estimate();
      return std::isfinite(estimate_.sum());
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
    add_product(tap(pending_.autocovariance, k), segment_.neural(first - k, count).transpose(),
                neural);
  }
  const MatrixView differences = segment_.lagged_differences(first, count);
  add_product(pending_.leak_cross, differences.transpose(), neural);
  add_product(pending_.leak_cross, differences.transpose(), segment_.neural(first - 1, count), -1);
  for (int t = 0; t < count; ++t) {
    if (!segment_.annotation(first + t).usable) continue;
    pending_.background_samples += 1;
    pending_.leak_autocorrelation.row(0) += differences(t, shape_.reach) * differences.row(t);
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
  if (!has_accepted() && pending_.background_samples > 0) {
    const double ratio = variance_ratio(pending_.autocovariance, accepted_.autocovariance);
    if (ratio > 0) {
      accepted_.autocovariance *=
          ratio * accepted_.background_samples / pending_.background_samples;
    }
  }
  RowMatrix& mean = whitener_.autocovariance();
  const double samples = accepted_.background_samples + pending_.background_samples;
  mean = (accepted_.autocovariance + pending_.autocovariance) * (1 / samples);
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
  leak_cross_ = accepted_.leak_cross + pending_.leak_cross;
  leak_autocorrelation_ = accepted_.leak_autocorrelation + pending_.leak_autocorrelation;
  leaking_ =
      leak_finder_.find(leak_cross_, leak_autocorrelation_, difference_covariance_).has_value();
  if (!leaking_) return;
  const RowVector& pattern = leak_finder_.fast_pattern();
  add_product(covariance, pattern.transpose(), pattern,
              leak_variance * covariance.trace() / pattern.squaredNorm());
}

void Learner::label_and_test() noexcept {
  const Tallies& own = labeller_.tallies();
  labeller_.label(segment_, response_, calibration(tallies() + own));

  const Tallies& past = accepted_.tallies;
  const double usual =
      past[tally::segments] > 0 ? past[tally::evidence] / past[tally::segments] : 0;
  const double root_share = std::sqrt(own[tally::segments]);
  const double expected =
      std::clamp(expected_share * usual, least_expected, most_expected) * root_share;
  const double z = own[tally::evidence] / root_share;
  const double discount = labeller_.supervised() ? 1 : test_.add(z, expected);
  discarded_ = 1 - discount;
  const double limit =
      std::min(1.0, longest_pending * shape_.second / (pending_.tallies[tally::samples] + 1));
  pending_.scale(discount * limit, discount);
  pending_.tallies += own;
}

// How much the pending statistics count beside the accepted ones, from 0 to 1.
double Learner::pending_weight() const noexcept {
  const double established = accepted_.tallies[tally::acceptances] / starting_acceptances;
  return std::max(test_.probability(), 1 / (1 + established * established));
}

Tallies Learner::tallies() const noexcept {
  return accepted_.tallies + pending_weight() * pending_.tallies;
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
  const double lifetimes = pending_.tallies[tally::samples] / memory_;
  accepted_.scale(std::exp(-lifetimes), std::exp(-lifetimes / background_share));
  accepted_.add(pending_, 1, 1);
  accepted_.tallies[tally::acceptances] += 1;
  pending_.set_zero();
  test_.restart();
  accepted_delay_ = labeller_.delay();
}

// The M-step. An ignored talker counts as an attended one whose response is `rho` times as large.
void Learner::estimate() noexcept {
  accepted_delay_.reset();
  if (test_.passed() || labeller_.supervised()) accept_pending();
  const Calibration known = calibration(tallies());
  const double rho = known.ignored;
  const int rows = shape_.courses;
  estimate_.setZero();
  gram_.setZero();
  for (const auto& [sums, weight] :
       {std::pair{&accepted_, 1.0}, std::pair{&pending_, pending_weight()}}) {
    const double to_unit_noise = weight * known.unit() / known.noise;
    for (int k = 0; k < shape_.taps; ++k) {
      const auto whitening = tap(whitener_.whitening(), k);
      add_product(estimate_, sums->attended.middleRows(k * rows, rows), whitening, to_unit_noise);
      add_product(estimate_, sums->ignored.middleRows(k * rows, rows), whitening,
                  rho * to_unit_noise);
    }
    gram_ += weight / known.weight * (sums->grams.row(0) + rho * rho * sums->grams.row(1));
  }
  const double seconds =
      std::max<double>(tallies()[tally::samples] / shape_.second, Segment::most_seconds);
  prior_.posterior_mean(estimate_, gram_, std::pow(seconds / reference_seconds, variance_exponent));
}

void Learner::encode() noexcept {
  response_ = estimate_;
  if (!has_accepted()) {
    estimate_ = unaccepted_share * response_ + (1 - unaccepted_share) * prior_.mean();
  }
  builder_.build(whitener_.whitening(), labeller_.courses(), estimate_, calibration(tallies()));
}

void Learner::write(Model& model, const std::string& prefix) const {
  Statistics all = accepted_;
  all.add(pending_, pending_weight(), pending_weight());
  all.write(model, prefix);
  model[prefix + "estimate_"] = to_entry(response_);
  builder_.write(model, prefix);
}

template bool Learner::add(const LearnerSample<float>&, int) noexcept;
template bool Learner::add(const LearnerSample<double>&, int) noexcept;

}  // namespace harken
