#include "policy/policy.hpp"

#include <algorithm>
#include <cmath>

namespace harken {
namespace {

// Seconds.
constexpr double level_smoothing = 0.055;
constexpr double word_pause = 0.75;
constexpr double longest_pause = 5;    // of a conversation that is still going on
constexpr double evidence_lasts = 30;  // as a sign that the listener follows somebody
constexpr double long_ago = 1000;

constexpr double above_leakage = 0.7;  // of the loudest output's envelope
constexpr double most_pushed_nats = 1000;

// Per second.
constexpr double stops_listening = 0.004;
constexpr double starts_listening = 0.005;

// From these probabilities of listening on, the listener counts as fully engaged.
constexpr double tracker_engaged = 0.7;
constexpr double pooled_engaged = 0.55;
constexpr double first_listening = 0.8;

}  // namespace

Policy::Policy(int talkers, double rate, double window)
    : period_(1 / rate),
      window_(window),
      smoothing_(-std::expm1(-period_ / level_smoothing)),
      conversations_(talkers, window),
      behaviour_(rate),
      fusion_(talkers, window),
      cues_alone_(talkers, window),
      pushed_(talkers),
      levels_(talkers),
      quiet_(talkers),
      active_(talkers),
      present_(talkers),
      evidence_(talkers),
      last_probability_(talkers),
      numbers_(talkers),
      followed_(talkers),
      cued_(talkers, static_cast<int>(CueFusion::cues)) {
  reset();
}

// An output whose talker is silent still holds what leaks in from the others.
void Policy::observe_levels(const RoomState& room) noexcept {
  behaviour_.observe(room);
  wearer_spoke_ = wearer_spoke_ || room.own_voice;
  if (room.own_voice) return;
  quiet_ = (levels_ > above_leakage * levels_.maxCoeff()).select(0, quiet_ + period_);
}

void Policy::complete(Record& record) noexcept {
  const bool separated = record[Output::present] != nullptr;
  follow_turns(record);
  gather_cues(separated);
  describe(record);
  if ((present_ == 0).all()) return;

  // A decoder that can tell nobody from somebody scores each talker against nobody, so the scores
  // add up. Otherwise, and wherever there is nothing to add, the smoother's estimate stands.
  const bool pooled =
      record[Output::listening] != nullptr && (separated || conversations_.any_shared());
  if (pooled) {
    const auto scores = Eigen::ArrayXd::Map(record[Output::scores], talkers());
    evidence_ = (scores.isFinite() && active_ > 0).select(scores, 0);
  } else {
    infer_evidence(record);
  }
  const auto probability = Eigen::ArrayXd::Map(record[Output::probability], talkers());
  last_probability_ = (present_ > 0).select(probability, 1 / (present_.sum() + 1));
  const double likelihood = fusion_.step(conversations_, evidence_, cued_, wearer_spoke_);
  cues_alone_.step(conversations_, evidence_.setZero(), cued_, wearer_spoke_);
  wearer_spoke_ = false;
  if (pooled) {
    follow_listening(likelihood);
  } else {
    listening_ = record.value_or(Output::listening, 1);
  }

  // Cues show that the listener follows somebody even if the EEG does not. As far as it shows no
  // response, its evidence is noise, and they decide alone.
  const double heard = std::min(listening_ / (pooled ? pooled_engaged : tracker_engaged), 1.0);
  const double responding = heard * heard;
  const bool cued = behaviour_.takes_part() || since_evidence_ < evidence_lasts;
  followed_ = fusion_.followed();
  if (cued) followed_ += (1 - responding) * (cues_alone_.followed() - followed_);
  record.set(Output::followed, followed_.data());
  record.set(Output::engaged, followed_is_silent() ? 0 : cued ? 1 : responding);
}

void Policy::describe(Record& record) const noexcept {
  record.set(Output::conversation, numbers_.data());
  record.set(Output::followed, record[Output::probability]);
  record.set(Output::engaged, 0.0);
}

void Policy::follow_turns(const Record& record) noexcept {
  if (const double* present = record[Output::present]) {
    present_ = Eigen::ArrayXd::Map(present, talkers());
    active_ = (quiet_ < word_pause).cast<double>() * present_;
  } else {
    active_ = Eigen::ArrayXd::Map(record[Output::speaking], talkers());
    quiet_ = (active_ > 0).select(0, quiet_ + window_);
  }
  if (!wearer_spoke_ && (active_ > 0).any()) conversations_.observe(active_);
  conversations_.regroup(present_);
  for (int talker = 0; talker < talkers(); ++talker) numbers_[talker] = conversations_.of(talker);
}

void Policy::gather_cues(bool separated) noexcept {
  cued_.setZero();
  for (int talker = 0; separated && talker < talkers(); ++talker) {
    cued_(talker, CueFusion::facing) = window_ * behaviour_.facing(talker, conversations_);
    cued_(talker, CueFusion::yielding) = window_ * behaviour_.yielding(talker, conversations_);
  }
  since_evidence_ += window_;
  for (std::size_t left = pushed_.size(); left > 0; --left) {
    pushed_.pop(evidence_);
    evidence_ = evidence_.max(-most_pushed_nats).min(most_pushed_nats);
    cued_.col(CueFusion::outside) += evidence_;
    if (evidence_.maxCoeff() > evidence_.minCoeff()) since_evidence_ = 0;
  }
}

// The evidence that would take the fusion's own filter from the smoother's last estimate to this.
void Policy::infer_evidence(const Record& record) noexcept {
  constexpr double least = 1e-12;
  const double switching = fusion_.switching();
  const auto probability = Eigen::ArrayXd::Map(record[Output::probability], talkers());
  const auto expected = (1 - switching) * last_probability_ + switching / present_.sum();
  evidence_ = present_ * (probability.max(least) / expected).log();
  evidence_ -= evidence_.sum() / present_.sum();
}

void Policy::follow_listening(double likelihood) noexcept {
  const double seconds = std::min(window_, 0.5 / starts_listening);
  listening_ += seconds * (starts_listening * (1 - listening_) - stops_listening * listening_);
  listening_ = listening_ * likelihood / (listening_ * likelihood + 1 - listening_);
}

bool Policy::followed_is_silent() const noexcept {
  const double most = followed_.maxCoeff();
  return ((followed_ < most) || (quiet_ > longest_pause)).all();
}

void Policy::reset() noexcept {
  conversations_.reset();
  behaviour_.reset();
  fusion_.reset();
  cues_alone_.reset();
  pushed_.clear();
  levels_.setZero();
  quiet_.setZero();
  present_.setOnes();
  numbers_.setConstant(-1);
  last_probability_.setConstant(1.0 / talkers());
  wearer_spoke_ = false;
  since_evidence_ = long_ago;
  listening_ = first_listening;
}

}  // namespace harken
