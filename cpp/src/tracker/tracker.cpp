#include "tracker/tracker.hpp"

#include <algorithm>
#include <utility>

namespace harken {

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
  if (!model.ok()) return std::nullopt;
  return Tracker(std::move(*scorer), std::move(made));
}

template <class Real>
Tracker<Real>::Tracker(Scorer<Real> scorer, std::unique_ptr<Smoother<Real>> smoother)
    : scorer_(std::move(scorer)),
      smoother_(std::move(smoother)),
      pending_(smoother_->lag() + 1, scorer_.record()),
      smoothed_(3 * scorer_.talkers()),
      complete_(scorer_.record()) {
  add_estimate();
}

template <class Real>
bool Tracker<Real>::step(const Real* neural, const Real* envelopes) noexcept {
  return scorer_.step(neural, envelopes) && smooth();
}

template <class Real>
bool Tracker<Real>::drain() noexcept {
  while (scorer_.drain()) {
    if (smooth()) return true;
  }
  return smoother_->drain(estimate()) && complete();
}

template <class Real>
double Tracker<Real>::latency() const noexcept {
  return scorer_.latency() + smoother_->lag() * scorer_.window();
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
  count_ = 0;
}

// Hands the window just scored to the smoother. True if that completes an earlier one.
template <class Real>
bool Tracker<Real>::smooth() noexcept {
  pending(scorer_.scored() - 1) = scorer_.record();
  return smoother_->push(scorer_.scores(), estimate()) && complete();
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
