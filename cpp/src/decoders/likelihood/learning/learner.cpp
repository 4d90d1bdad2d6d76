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
constexpr double most_ignored = 0.6;

// The evidence that a passage is expected to hold, in standard deviations.
constexpr double least_expected = 0.7;
constexpr double most_expected = 1.5;

// Until this many probations have been passed, what waits counts much in any case. A listener whom
// the prior fits badly could otherwise never begin, and one lucky pass could never be undone.
constexpr double starting_proofs = 2;
constexpr double longest_wait = 150;  // seconds, past which what waits begins to fade

// Responses are heavy-tailed, so with little data a wider prior does better.
constexpr double reference_seconds = 400;
constexpr double breadth_exponent = -0.35;

// Until a response is proven, the decoder gets only this much of what has been learned. The rest is
// the prior's, with which it can still find the delay, or tell that the listener follows nobody.
constexpr double unproven_share = 0.4;
constexpr int small_shift = 2;  // samples of delay that leave what waits valid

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
  // The arrays that are in the file bound the memory of those that are not.
  reader.array<float>("whitening_", {shape.taps, shape.components, shape.directions});
  reader.array<float>("autocovariance_", {shape.taps, shape.components, shape.components});
  if (!reader.ok()) return std::nullopt;
  Learner learner(reader, shape, layout);
  if (!reader.ok()) return std::nullopt;
  return learner;
}

namespace {

Matrix read_projection(Reader& reader, int channels, int components) {
  const auto values = reader.array<double>("projection_", {channels, components});
  Matrix projection(channels, components);
  if (reader.ok()) copy(projection, View{{values.data(), channels, components, components, 1}});
  return projection;
}

}  // namespace

Learner::Learner(Reader& reader, const LearnerShape& shape, const Layout& layout)
    : shape_(shape),
      memory_(reader.number("memory", 60, 1e9) * shape.second),
      prior_ignored_(reader.number("prior_ignored_", 0, most_ignored)),
      floor_(shape.components, shape.components),
      first_kept_(shape),
      kept_(shape),
      waiting_(shape),
      first_response_(shape.courses, shape.components),
      response_(first_response_),
      intake_(shape, read_projection(reader, layout.channels, shape.components), layout.rate),
      heard_(shape),
      studied_(shape),
      background_(shape.components, shape.taps),
      leak_finder_(shape, layout.rate),
      labeller_(reader, shape),
      prior_(reader, shape),
      encoder_(reader, shape),
      cross_(response_),
      leak_(waiting_.leak),
      changes_(waiting_.changes),
      gram_(1, shape.courses),
      ratios_(shape.components) {
  floor_.read(reader, "prior_covariance_");
  first_response_.read(reader, "estimate_");
  first_kept_.read(reader);
  const double seconds = first_kept_.background_samples / shape.second;
  first_kept_.scale(1, std::min(1.0, background_at_start / seconds));
  reset();
}

void Learner::reset() noexcept {
  kept_ = first_kept_;
  response_ = first_response_;
  encoder_.reset();
  waiting_.zero();
  probation_.restart();
  leaking_ = false;
  intake_.reset();
  heard_.follow(nullptr);
  labeller_.forget_attention();
  labeller_.start(0);
  stage_ = Stage::idle;
}

template <class Real>
bool Learner::add(const Intake::Sample<Real>& sample, int delay) noexcept {
  intake_.add(sample, heard_);
  if (!heard_.full()) return heard_.length() % samples_per_step == 0 && step();
  const bool overdue = stage_ != Stage::idle;  // only at a very low rate
  begin_study(delay);
  return overdue;
}

void Learner::finish(int delay) noexcept {
  for (int i = 0; i < shape_.reach; ++i) {
    heard_.grow();
    if (heard_.full()) begin_study(delay);
  }
  begin_study(delay);
  finish_study();
  heard_.follow(nullptr);
  intake_.reset();
  labeller_.forget_attention();
}

void Learner::refit() noexcept {
  finish_study();
  for (int index = 0; index < steps_of(Stage::whiten); ++index) {
    if (!run(Stage::whiten, index)) return;
  }
  estimate();
  encode();
}

// A passage with under half a second of data is passed over.
void Learner::begin_study(int delay) noexcept {
  finish_study();
  std::swap(heard_, studied_);
  heard_.follow(&studied_);
  int usable = 0;
  for (int time = 0; time < studied_.length(); ++time) usable += studied_.mark(time).usable ? 1 : 0;
  if (2 * usable < shape_.second) return;
  if (!proven() && std::abs(delay - labeller_.delay()) > small_shift) {
    waiting_.scale(0, 1);
    probation_.restart();
  }
  labeller_.start(std::clamp(delay, -shape_.reach, shape_.reach));
  stage_ = Stage::gather;
  index_ = 0;
}

void Learner::finish_study() noexcept {
  while (stage_ != Stage::idle) step();
}

// If a step fails, the passages that wait are to blame, and the encoding stays as it was.
bool Learner::step() noexcept {
  if (stage_ == Stage::idle) return false;
  if (!run(stage_, index_)) {
    waiting_.zero();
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
    case Stage::gather:
    case Stage::weigh:
    case Stage::add:
      return (studied_.length() + shape_.second - 1) / shape_.second;
    case Stage::whiten:
      return background_.steps();
    default:
      return 1;
  }
}

bool Learner::run(Stage stage, int index) noexcept {
  switch (stage) {
    case Stage::gather:
      gather(index);
      return true;
    case Stage::whiten:
      if (index == 0) set_background();
      return background_.step(index);
    case Stage::weigh:
      labeller_.weigh(studied_, index, background_.whitening(), response_);
      return true;
    case Stage::judge:
      judge();
      return waiting_.tallies.finite();
    case Stage::add:
      labeller_.add(studied_, index, waiting_);
      return true;
    case Stage::estimate:
      estimate();
      return cross_.finite();
    default:
      encode();
      return true;
  }
}

// Adds a second to the sums that need neither a whitening nor labels.
void Learner::gather(int second) noexcept {
  const int first = second * shape_.second;
  const int count = std::min(shape_.second, studied_.length() - first);
  const View neural = studied_.neural(first, count);
  for (int k = 0; k < shape_.taps; ++k) {
    add_product(waiting_.autocovariance[k], studied_.neural(first - k, count).transposed(), neural);
  }
  const View changes = studied_.nearby_changes(first, count);
  add_product(waiting_.leak, changes.transposed(), neural);
  add_product(waiting_.leak, changes.transposed(), studied_.neural(first - 1, count), -1);
  for (int t = 0; t < count; ++t) {
    if (!studied_.mark(first + t).usable) continue;
    waiting_.background_samples += 1;
    harken::add(waiting_.changes, changes.row_range(t, 1), changes(t, shape_.reach));
  }
}

// The median ratio of two covariances' diagonals.
double Learner::size_of(const Matrix& covariance, View other) noexcept {
  for (int c = 0; c < shape_.components; ++c) {
    ratios_[c] = other(c, c) > 0 ? covariance(c, c) / other(c, c) : 0;
  }
  const auto middle = ratios_.begin() + shape_.components / 2;
  std::nth_element(ratios_.begin(), middle, ratios_.end());
  return *middle;
}

void Learner::set_background() noexcept {
  // Until something of this listener's own is kept, the model's background only lends its shape.
  if (!proven() && waiting_.background_samples > 0) {
    const double size = size_of(waiting_.autocovariance, kept_.autocovariance);
    if (size > 0) {
      kept_.autocovariance.scale(size * kept_.background_samples / waiting_.background_samples);
    }
  }
  Matrix& mean = background_.autocovariance();
  mean = kept_.autocovariance;
  mean.add(waiting_.autocovariance);
  mean.scale(1 / (kept_.background_samples + waiting_.background_samples));
  copy(mean, mean, 1 + white_floor);
  harken::add(mean, floor_, prior_floor * size_of(mean, floor_));

  leak_ = kept_.leak;
  leak_.add(waiting_.leak);
  changes_ = kept_.changes;
  changes_.add(waiting_.changes);
  leaking_ = leak_finder_.find(leak_, changes_, mean);
  // Taken for loud noise, the leak's mixture of channels is whitened away.
  const Matrix& pattern = leak_finder_.pattern();
  if (leaking_) add_product(mean, pattern[0].transposed(), pattern, leak_variance * trace(mean));
}

void Learner::judge() noexcept {
  const Calibration known = calibration(&labeller_.noise_tallies());
  const Matrix& tallies = labeller_.label(studied_, response_, known);
  const double share = tallies(0, Sums::passages);
  const double usual =
      kept_[Sums::passages] > 0 ? kept_[Sums::evidence] / kept_[Sums::passages] : 0;
  const double expected = std::clamp(0.9 * usual, least_expected, most_expected) * std::sqrt(share);
  const double z = tallies(0, Sums::evidence) / std::sqrt(share);
  const double remains = labeller_.taught() ? 1 : probation_.judge(z, expected);
  dropped_ = 1 - remains;
  const double room = std::min(1.0, longest_wait * shape_.second / (waiting_[Sums::samples] + 1));
  waiting_.scale(remains * room, remains);
  waiting_.tallies.add(tallies);
}

double Learner::trust() const noexcept {
  const double established = kept_[Sums::proofs] / starting_proofs;
  return std::max(probation_.belief(), 1 / (1 + established * established));
}

double Learner::tally(Sums::Tally which) const noexcept {
  return kept_[which] + trust() * waiting_[which];
}

// `fresh` has tallies that are not in the sums yet.
Calibration Learner::calibration(const Matrix* fresh) const noexcept {
  const auto ratio = [&](Sums::Tally above, Sums::Tally below) {
    const double numerator = tally(above) + (fresh != nullptr ? (*fresh)(0, above) : 0);
    const double denominator = tally(below) + (fresh != nullptr ? (*fresh)(0, below) : 0);
    return numerator > 0 && denominator > 0 ? numerator / denominator : 1;
  };
  const double amplitude = std::clamp((tally(Sums::attended_match) + prior_nats * prior_amplitude) /
                                          (tally(Sums::attended_energy) + prior_nats),
                                      0.2, 1.5);
  const double ignored = (tally(Sums::ignored_match) / amplitude + prior_nats * prior_ignored_) /
                         (tally(Sums::ignored_energy) + prior_nats);
  return {ratio(Sums::scatter, Sums::scatter_gram), ratio(Sums::weights, Sums::samples), amplitude,
          std::clamp(ignored, 0.0, most_ignored)};
}

// Leaves the new response in cross_.
void Learner::estimate() noexcept {
  proven_delay_.reset();
  if (probation_.passed() || labeller_.taught()) {
    const double lifetimes = waiting_[Sums::samples] / memory_;
    kept_.scale(std::exp(-lifetimes), std::exp(-lifetimes / background_share));
    kept_.add(waiting_, 1, 1);
    kept_[Sums::proofs] += 1;
    waiting_.zero();
    probation_.restart();
    proven_delay_ = labeller_.delay();
  }
  const Calibration known = calibration();
  const double rho = known.ignored;
  const double to_unit_noise = known.unit() / known.noise;
  cross_.zero();
  gram_.zero();
  for (const auto& [sums, weight] : {std::pair{&kept_, 1.0}, std::pair{&waiting_, trust()}}) {
    for (int k = 0; k < shape_.taps; ++k) {
      const View whitening = background_.whitening()[k];
      add_product(cross_, sums->attended[k], whitening, weight * to_unit_noise);
      add_product(cross_, sums->ignored[k], whitening, weight * rho * to_unit_noise);
    }
    harken::add(gram_, sums->grams[0].row_range(0, 1), weight / known.weight);
    harken::add(gram_, sums->grams[0].row_range(1, 1), weight * rho * rho / known.weight);
  }
  const double seconds =
      std::max<double>(tally(Sums::samples) / shape_.second, Passage::most_seconds);
  prior_.solve(cross_, &gram_(0, 0), std::pow(seconds / reference_seconds, breadth_exponent));
}

void Learner::encode() noexcept {
  response_ = cross_;
  if (!proven()) {
    cross_.scale(unproven_share);
    cross_.add(prior_.mean(), 1 - unproven_share);
  }
  encoder_.encode(background_.whitening(), labeller_.courses(), cross_, calibration());
}

void Learner::write(Model& model, const std::string& prefix) const {
  Sums all = kept_;
  all.add(waiting_, trust(), trust());
  all.write(model, prefix);
  model[prefix + "estimate_"] = response_.entry();
  encoder_.write(model, prefix);
}

template bool Learner::add(const Intake::Sample<float>&, int) noexcept;
template bool Learner::add(const Intake::Sample<double>&, int) noexcept;

}  // namespace harken
