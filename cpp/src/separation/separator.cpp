#include "separation/separator.hpp"

#include <algorithm>

namespace harken {
namespace {

constexpr double offset_seconds = 0.1;
constexpr double glide_seconds = 0.01;
constexpr double model_seconds = 0.16;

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
      monitor_(layout_),
      own_voice_(layout_),
      localizer_(layout_),
      map_(layout_.talkers),
      head_(layout_),
      classifier_(layout_),
      teacher_(layout_),
      filter_(layout_),
      input_(most_microphones, layout_.hop),
      last_ears_(ears, layout_.hop),
      output_(separated_row + 1, layout_.latency - layout_.hop) {
  order_ = {options.left_ear, options.right_ear};
  for (int m = 0, next = ears; m < options.microphones; ++m) {
    if (m != options.left_ear && m != options.right_ear) order_[next++] = m;
  }
  sources_.reserve(layout_.talkers + 1);
  present_.reserve(layout_.talkers + 1);
  for (int index = 0; index <= layout_.talkers; ++index) sources_.emplace_back(layout_);
  reset();
}

// The filterbank is two hops late. An odd latency keeps one sample back for the next hop.
void Separator::process_hop() noexcept {
  output_.col(0) = output_.rightCols<1>();
  output_.rightCols(layout_.hop).middleRows<ears>(unprocessed_row) = last_ears_;
  last_ears_ = input_.topRows<ears>();
  remove_offsets();
  process_frame();
  give_out();
  filled_ = 0;
}

// A converter's offset is no talker's. This high-pass, at 1.6 Hz, leaves speech's phase alone.
void Separator::remove_offsets() noexcept {
  Samples offsets = offsets_.value_or(input_.col(0));
  for (auto samples : input_.colwise()) {
    samples -= offsets;
    offsets += offset_step_ * samples;
  }
  offsets_ = offsets;
}

void Separator::give_out() noexcept {
  PerOutput<const BinVectors*> at_ears{};
  for (int output = 0; output < layout_.talkers; ++output) {
    if (state_.present[output]) at_ears[output] = &sources_[output].at_ears;
  }
  const Filterbank::Outputs& talkers = filterbank_.synthesise(at_ears, spectrum_.microphones);
  const bool separates = present_.size() > 1 && !state_.own_voice && !monitor_.ear_lost();
  const float glide = separates ? glide_step_ : -glide_step_;
  auto hop = output_.rightCols(layout_.hop);
  for (int n = 0; n < layout_.hop; ++n) {
    separated_ = std::clamp(separated_ + glide, 0.0F, 1.0F);
    const auto by_ear = Eigen::Array<float, ears, most_separated>::Map(&talkers(0, n));
    auto out = hop.col(n);
    out.head<most_separated * ears>() = separated_ * talkers.col(n);
    out.segment<ears>(layout_.talkers * ears) =
        separated_ * (out.segment<ears>(unprocessed_row) - by_ear.rowwise().sum());
    out[separated_row] = separated_;
  }
}

// Whether this frame is one of those that come at such intervals.
bool Separator::due(double seconds, int offset) const noexcept {
  return (frames_ + offset) % layout_.frames_in(seconds) == 0;
}

void Separator::process_frame() noexcept {
  filterbank_.analyse(input_, spectrum_.microphones);
  spectrum_.update();
  if (monitor_.update(spectrum_)) head_.reset();
  own_voice_.update(spectrum_);
  if (due(Localizer::step_seconds)) follow_directions();
  ++frames_;
  steer_sources();

  classifier_.classify(spectrum_, present_);
  if (due(Teacher::step_seconds, 1) && !own_voice_.echoing() && !monitor_.ear_lost()) {
    teacher_.teach(spectrum_, present_, head_);
  }
  filter_.filter(spectrum_, present_);

  for (int output = 0; output < layout_.talkers; ++output) {
    state_.present[output] = sources_[output].direction.has_value();
  }
  state_.own_voice = own_voice_.speaking();
}

void Separator::follow_directions() noexcept {
  const Lateral evidence = monitor_.ear_lost() ? Lateral::Zero() : localizer_.locate(spectrum_);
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
  monitor_.reset();
  own_voice_.reset();
  localizer_.reset();
  yaw_tracker_.reset();
  map_.reset();
  head_.reset();
  present_.clear();
  for (Source& source : sources_) source.clear();
  sources_.back().model(head_);
  input_.setZero();
  last_ears_.setZero();
  output_.setZero();
  offsets_.reset();
  gyroscope_ = {};
  reading_ = std::numeric_limits<double>::quiet_NaN();
  yaw_ = separated_ = 0;
  state_ = {};
  filled_ = 0;
  frames_ = 1;
}

}  // namespace harken
