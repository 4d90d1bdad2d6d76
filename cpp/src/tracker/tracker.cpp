#include "tracker/tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr double longest_wait = 60;         // s
constexpr double longest_unscored = 1.5;    // s, so that one late second does not move the gains
constexpr double least_scored_share = 0.5;  // of a window's neural data

}  // namespace

int decide(const double* probability, const double* lower, int talkers) noexcept {
  const double* end = probability + talkers;
  const double* best = std::max_element(probability, end);
  const auto talker = static_cast<int>(best - probability);
  const bool tied = std::count(probability, end, *best) > 1;
  return tied || (lower != nullptr && lower[talker] <= 0.5) ? -1 : talker;
}

template <class Real>
std::optional<Tracker<Real>> Tracker<Real>::create(Reader& model, const Input& input,
                                                   Learning learning) {
  if (input.talkers < 2) {
    model.fail("tracking needs the envelopes of at least 2 talkers, found " +
               to_text(input.talkers));
  }
  Reader decoder = model.part("decoder.");
  auto scorer = Scorer<Real>::create(decoder, input, learning);
  if (!scorer) return std::nullopt;
  Reader smoother = model.part("smoother.");
  auto made = make_smoother<Real>(smoother, {input.talkers, scorer->window()});
  std::optional<double> wait;
  if (decoder.text("kind").empty()) wait = decoder.number("latency", 0, longest_wait);
  if (!model.ok()) return std::nullopt;
  return Tracker(std::move(*scorer), std::move(made), wait, input.rate);
}

template <class Real>
Tracker<Real>::Tracker(Scorer<Real> scorer, std::unique_ptr<Smoother<Real>> smoother,
                       std::optional<double> wait, double rate)
    : scorer_(std::move(scorer)),
      smoother_(std::move(smoother)),
      wait_(wait),
      wait_frames_(static_cast<std::int64_t>(std::ceil(wait.value_or(0) * rate - 1e-6))),
      pending_(smoother_->lag() + 1, scorer_.record()),
      smoothed_(3 * scorer_.talkers()),
      complete_(scorer_.record()) {
  if (wait) {
    const double waiting = std::ceil((*wait + scorer_.latency()) / scorer_.window()) + 1;
    pending_.resize(pending_.size() + static_cast<std::size_t>(waiting), scorer_.record());
  }
  add_estimate();
}

template <class Real>
bool Tracker<Real>::step(const Real* neural, const Real* envelopes) noexcept {
  return scorer_.step(neural, envelopes) && close_window();
}

template <class Real>
bool Tracker<Real>::overdue() const noexcept {
  return awaits_scores() && (ended_ || scorer_.covered(-wait_frames_) > smoothed_windows_);
}

template <class Real>
bool Tracker<Real>::give(const Real* scores) noexcept {
  const int talkers = scorer_.talkers();
  Record& record = pending(smoothed_windows_);
  // A decoder outside need not know of faulty electrodes, or of the wearer's jaw.
  const bool usable =
      record.value_or(Output::quality, 1) >= least_scored_share &&
      std::all_of(scores, scores + talkers, [](Real x) { return std::isfinite(x); }) &&
      has_evidence(scores, talkers);
  without_evidence_ = usable ? 0 : without_evidence_ + scorer_.window();
  if (without_evidence_ > longest_unscored) record.set(Output::quality, 0.0);
  if (usable) record.set(Output::scores, scores);
  return smooth(usable ? scores : scorer_.scores());
}

template <class Real>
bool Tracker<Real>::drain() noexcept {
  while (scorer_.drain()) {
    if (close_window()) return true;
  }
  ended_ = true;
  return !awaits_scores() && smoother_->drain(estimate()) && complete();
}

template <class Real>
double Tracker<Real>::latency() const noexcept {
  return std::max(scorer_.latency(), wait_.value_or(0)) + smoother_->lag() * scorer_.window();
}

template <class Real>
Model Tracker<Real>::learned() const {
  Model entries;
  scorer_.decoder().write(entries, "decoder.");
  return entries;
}

template <class Real>
void Tracker<Real>::reset() noexcept {
  scorer_.reset();
  smoother_->reset();
  count_ = smoothed_windows_ = 0;
  without_evidence_ = 0;
  ended_ = false;
}

template <class Real>
bool Tracker<Real>::close_window() noexcept {
  pending(scorer_.scored() - 1) = scorer_.record();
  return !wait_ && smooth(scorer_.scores());
}

// Hands the next window to the smoother. True if that completes it, or an earlier one.
template <class Real>
bool Tracker<Real>::smooth(const Real* scores) noexcept {
  ++smoothed_windows_;
  return smoother_->push(scores, estimate()) && complete();
}

template <class Real>
bool Tracker<Real>::complete() noexcept {
  complete_ = pending(count_++);
  leave_out_absent();
  add_estimate();
  return true;
}

// Conditions the estimate on the attended talker being one of those who are present. The smoother's
// own belief stays, so a newcomer starts from what it gave to their empty place.
template <class Real>
void Tracker<Real>::leave_out_absent() noexcept {
  const double* present = complete_[Output::present];
  if (present == nullptr) return;
  const int talkers = scorer_.talkers();
  Real total = 0;
  for (int talker = 0; talker < talkers; ++talker) {
    if (present[talker] != 0) total += smoothed_[talker];
  }
  if (!(total > 0)) return;
  for (int i = 0; i < 3 * talkers; ++i) {
    smoothed_[i] = present[i % talkers] != 0 ? std::min<Real>(smoothed_[i] / total, 1) : 0;
  }
}

template <class Real>
void Tracker<Real>::add_estimate() noexcept {
  const auto [probability, lower, upper] = estimate();
  complete_.set(Output::probability, probability);
  if (!smoother_->has_interval()) return;
  complete_.set(Output::lower, lower);
  complete_.set(Output::upper, upper);
}

template <class Real>
Estimate<Real> Tracker<Real>::estimate() noexcept {
  const int talkers = scorer_.talkers();
  return {smoothed_.data(), &smoothed_[talkers], &smoothed_[2 * talkers]};
}

template <class Real>
Record& Tracker<Real>::pending(std::int64_t window) noexcept {
  return pending_[static_cast<std::size_t>(window % static_cast<std::int64_t>(pending_.size()))];
}

template class Tracker<float>;
template class Tracker<double>;

}  // namespace harken
