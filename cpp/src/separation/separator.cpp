#include "separation/separator.hpp"

#include <algorithm>

namespace harken {
namespace {

constexpr double offset_seconds = 0.1;
constexpr double glide_seconds = 0.01;
constexpr double model_seconds = 0.08;

// Degrees.
constexpr float least_move = 2.0F;
constexpr float mouth_width = 10.0F;

// Of the localizer's log-likelihood.
constexpr float evidence_weight = 0.65F;  // since neighbouring bins are not independent
constexpr float least_noticed = 5.0F;
constexpr float least_voting = 4.0F;

}  // namespace

Separator::Separator(const SeparatorOptions& options)
    : layout_(options),
      offset_step_(static_cast<float>(1 / (offset_seconds * options.rate))),
      glide_step_(static_cast<float>(1 / (glide_seconds * options.rate))),
      filterbank_(layout_),
      spectrum_(layout_),
      own_voice_(layout_),
      localizer_(layout_),
      map_(layout_.talkers),
      head_(layout_),
      classifier_(layout_),
      teacher_(layout_),
      filter_(layout_),
      delayed_(layout_.latency + 1, ears) {
  order_ = {options.left_ear, options.right_ear};
  for (int m = 0, next = ears; m < options.microphones; ++m) {
    if (m != options.left_ear && m != options.right_ear) order_[next++] = m;
  }
  sources_.reserve(layout_.talkers + 1);
  present_.reserve(layout_.talkers + 1);
  for (int index = 0; index <= layout_.talkers; ++index) sources_.emplace_back(layout_);
  reset();
}

Separator::Frame Separator::advance(Samples& samples) noexcept {
  delayed_.push(samples.data());

  // The filterbank is two hops late. An odd latency needs one sample more.
  const bool odd = layout_.latency % 2 == 1;
  if (odd) give_out(filled_ - 1);
  if (filled_ == layout_.hop) process_frame();
  if (!odd) give_out(filled_);
  ++filled_;

  // A converter's offset is no talker's. This high-pass, at 1.6 Hz, leaves speech's phase alone.
  if (!offsets_) offsets_ = samples;
  Samples& offsets = *offsets_;
  for (int m = 0; m < most_microphones; ++m) {
    samples[m] -= offsets[m];
    offsets[m] += offset_step_ * samples[m];
  }
  filterbank_.push(samples.data());
  return {delayed_.data(), parts_.data(), separated_};
}

void Separator::give_out(int sample) noexcept {
  separated_ = std::clamp(separated_ + (separates_ ? glide_step_ : -glide_step_), 0.0F, 1.0F);
  for (int ear = 0; ear < ears; ++ear) {
    float rest = delayed_.data()[ear];
    for (int output = 0; output < layout_.talkers; ++output) {
      const float talker = filterbank_.output(sample, output, ear);
      parts_[output * ears + ear] = separated_ * talker;
      rest -= talker;
    }
    parts_[layout_.talkers * ears + ear] = separated_ * rest;
  }
}

// Whether this frame is one of those that come at such intervals.
bool Separator::due(double seconds, int offset) const noexcept {
  return (frames_ + offset) % layout_.frames_in(seconds) == 0;
}

void Separator::process_frame() noexcept {
  filterbank_.analyse(spectrum_.microphones);
  spectrum_.update();
  own_voice_.update(spectrum_);
  if (due(Localizer::step_seconds)) follow_directions();
  filled_ = 0;
  ++frames_;
  steer_sources();

  classifier_.classify(spectrum_, present_);
  if (due(Teacher::step_seconds) && !own_voice_.echoing()) {
    teacher_.teach(spectrum_, present_, head_);
  }
  filter_.filter(spectrum_, present_);

  for (int output = 0; output < layout_.talkers; ++output) {
    const Source& source = sources_[output];
    state_.present[output] = source.direction.has_value();
    if (source.direction) filterbank_.set_output(output, source.at_ears, spectrum_.microphones);
  }
  filterbank_.synthesise();
  state_.own_voice = own_voice_.speaking();
  separates_ = present_.size() > 1 && !state_.own_voice;
}

void Separator::follow_directions() noexcept {
  const Lateral evidence = localizer_.locate(spectrum_);
  int likeliest = 0;
  const float strength = evidence.maxCoeff(&likeliest);
  Lateral heard = (evidence_weight * (evidence - strength)).max(-30.0F).exp();
  heard /= heard.sum();

  Teacher::credit_onsets(evidence, present_);

  // Between the wearer's words, other talkers still show where the head points.
  const bool ahead = std::abs(lateral_degrees()[likeliest]) <= mouth_width;
  const bool noticed = strength > least_noticed && !(ahead && own_voice_.echoing());
  const std::optional<float> sensed =
      gyroscope_.step(static_cast<float>(std::remainder(reading_, 360)), yaw_);
  if (sensed) {
    yaw_tracker_.set(*sensed);
  } else {
    yaw_tracker_.predict();
    if (noticed) yaw_tracker_.correct(heard, map_.expected(yaw_tracker_.restlessness()));
  }
  yaw_ = yaw_tracker_.yaw();
  if (noticed) map_.notice(heard, yaw_);

  state_.masked = own_voice_.masking();
  state_.heard = -1;
  float nearest = mouth_width;
  for (int output = 0; output < layout_.talkers; ++output) {
    const std::optional<float> degrees = direction(output);
    state_.direction[output] = 5 * std::round(degrees.value_or(0) / 5);
    if (!noticed || !degrees) continue;
    const float off = std::abs(lateral(*degrees) - lateral_degrees()[likeliest]);
    if (off > nearest) continue;
    nearest = off;
    state_.heard = output;
  }

  if (own_voice_.echoing()) {
    map_.withdraw_votes();  // they may be for the onset of the wearer's first word
    if (ahead && strength > least_voting) map_.hear_wearer(yaw_, own_voice_.level());
  } else {
    const float weight = strength > least_voting ? yaw_tracker_.certainty() : 0;
    const std::optional<int> newcomer = map_.vote(heard, yaw_, weight, own_voice_.level());
    if (newcomer) sources_[*newcomer].clear();
    const float pull = map_.take_pull();
    if (sensed) gyroscope_.correct(pull);
  }
}

// Sources take turns to catch up with what the head model has learned, to spread the work.
void Separator::steer_sources() noexcept {
  present_.clear();
  for (int index = 0; index <= layout_.talkers; ++index) {
    Source& source = sources_[index];
    const bool talker = index < layout_.talkers;
    source.direction = talker ? direction(index) : std::nullopt;
    if (talker && !source.direction) continue;
    present_.push_back(&source);
    const bool moved =
        talker && (!source.modelled || std::abs(*source.direction - *source.modelled) > least_move);
    if (moved || due(model_seconds, 2 * index)) source.model(head_);
  }
}

std::optional<float> Separator::direction(int output) const noexcept {
  const std::optional<float> place = map_.place(output);
  return place ? std::optional(wrapped(*place - yaw_)) : std::nullopt;
}

void Separator::reset() noexcept {
  filterbank_.reset();
  spectrum_.reset();
  own_voice_.reset();
  localizer_.reset();
  yaw_tracker_.reset();
  map_.reset();
  head_.reset();
  present_.clear();
  for (Source& source : sources_) source.clear();
  sources_.back().model(head_);
  delayed_.reset();
  offsets_.reset();
  gyroscope_ = {};
  reading_ = std::numeric_limits<double>::quiet_NaN();
  yaw_ = separated_ = 0;
  separates_ = false;
  state_ = {};
  filled_ = layout_.hop;
  frames_ = 0;
}

}  // namespace harken
