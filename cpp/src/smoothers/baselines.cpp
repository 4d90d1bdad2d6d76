#include "smoothers/baselines.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "smoothers/emissions.hpp"

namespace harken {
namespace {

template <class Real>
class GainControl final : public Smoother<Real> {
 public:
  // Without emissions, each window's whole vote goes to its winner.
  GainControl(std::optional<Emissions<Real>> emissions, Real step, int talkers)
      : emissions_(std::move(emissions)),
        step_(step),
        talkers_(talkers),
        even_(1 / static_cast<Real>(talkers)),
        gains_(talkers, even_),
        votes_(talkers) {}

  int lag() const noexcept override { return 0; }
  bool has_interval() const noexcept override { return false; }

  bool push(const Real* scores, Estimate<Real> estimate) noexcept override {
    if (has_evidence(scores, talkers_)) {
      vote(scores);
      move_gains();
    } else {
      for (Real& gain : gains_) gain += relaxation * step_ * (even_ - gain);
    }
    std::copy(gains_.begin(), gains_.end(), estimate.probability);
    return true;
  }

  bool drain(Estimate<Real> /*estimate*/) noexcept override { return false; }
  void reset() noexcept override { std::fill(gains_.begin(), gains_.end(), even_); }

 private:
  // Without data the gains drift back to even, at a tenth of the pace at which evidence moves them.
  static constexpr Real relaxation = Real(0.1);

  static void normalise(std::vector<Real>& values) noexcept {
    const Real sum = std::accumulate(values.begin(), values.end(), Real(0));
    for (Real& value : values) value /= sum;
  }

  void vote(const Real* scores) noexcept {
    if (emissions_) {
      emissions_->relative_likelihood(scores, 1, votes_.data());
    } else {
      const Real best = *std::max_element(scores, scores + talkers_);
      for (int j = 0; j < talkers_; ++j) votes_[j] = scores[j] == best ? 1 : 0;
    }
    normalise(votes_);
  }

  // A whole vote is one step up, and an even share none: step * (2p - 1) for two talkers.
  void move_gains() noexcept {
    for (int j = 0; j < talkers_; ++j) {
      gains_[j] = std::max(gains_[j] + step_ * (votes_[j] - even_) / (1 - even_), Real(0));
    }
    normalise(gains_);
  }

  std::optional<Emissions<Real>> emissions_;
  Real step_;
  int talkers_;
  Real even_;
  std::vector<Real> gains_, votes_;
};

constexpr double kernel_reach = 4;  // of the kernel into the past, in standard deviations
constexpr double max_width = 1e4;   // windows

template <class Real>
class GaussianKernel final : public Smoother<Real> {
 public:
  // `width`, `centre` and `lag` count windows.
  GaussianKernel(int talkers, double width, double centre, int lag)
      : talkers_(talkers),
        lag_(lag),
        weights_(lag + 1 + static_cast<int>(std::ceil(kernel_reach * width))),
        history_(weights_.size() * talkers) {
    // Relative to the tap nearest the centre, so that a narrow kernel does not underflow.
    const double nearest = std::min(std::round(centre), 1.0 * lag) - centre;
    for (int age = 0; age < taps(); ++age) {
      const double distance = lag - age - centre;
      const double excess = distance * distance - nearest * nearest;
      weights_[age] = Real(std::exp(-excess / (2 * width * width)));
    }
  }

  int lag() const noexcept override { return lag_; }
  bool has_interval() const noexcept override { return false; }

  bool push(const Real* scores, Estimate<Real> estimate) noexcept override {
    advance(has_evidence(scores, talkers_) ? scores : nullptr);
    ++pending_;
    return pending_ > lag_ && drain(estimate);
  }

  bool drain(Estimate<Real> estimate) noexcept override {
    if (pending_ == 0) return false;
    --pending_;
    convolve(lag_ - pending_, estimate.probability);
    choose(estimate.probability);
    return true;
  }

  void reset() noexcept override {
    std::fill(history_.begin(), history_.end(), Real(0));
    pending_ = 0;
  }

 private:
  int taps() const noexcept { return static_cast<int>(weights_.size()); }

  // A window without evidence is stored as zeros, which favour nobody.
  void advance(const Real* scores) noexcept {
    std::copy_backward(history_.begin(), history_.end() - talkers_, history_.end());
    for (int talker = 0; talker < talkers_; ++talker) {
      history_[talker] = scores != nullptr ? scores[talker] : 0;
    }
  }

  // The newest `unseen` taps lie past the last window.
  void convolve(int unseen, Real* sums) const noexcept {
    std::fill_n(sums, talkers_, Real(0));
    const Real* row = history_.data();
    for (int age = unseen; age < taps(); ++age, row += talkers_) {
      for (int talker = 0; talker < talkers_; ++talker) sums[talker] += weights_[age] * row[talker];
    }
  }

  // Turns the sums into probabilities: the largest share 1 equally.
  void choose(Real* sums) const noexcept {
    const Real best = *std::max_element(sums, sums + talkers_);
    const auto wins = [best](Real sum) { return !(sum < best); };
    const Real share = 1 / Real(std::count_if(sums, sums + talkers_, wins));
    std::transform(sums, sums + talkers_, sums, [&](Real sum) { return wins(sum) ? share : 0; });
  }

  int talkers_;
  int lag_;
  std::vector<Real> weights_;  // newest window first
  std::vector<Real> history_;  // (taps, talkers), likewise
  int pending_ = 0;
};

}  // namespace

template <class Real>
std::unique_ptr<Smoother<Real>> make_gain_control(Reader& reader, const Windows& windows) {
  const bool bayesian = reader.choice("rule", {"markov-chain", "bayesian"}) == 1;
  const auto step = static_cast<Real>(reader.number("step", 1e-6, 1));
  std::optional<Emissions<Real>> emissions;
  if (bayesian) emissions.emplace(reader, windows.talkers);
  if (!reader.ok()) return nullptr;
  return std::make_unique<GainControl<Real>>(std::move(emissions), step, windows.talkers);
}

template std::unique_ptr<Smoother<float>> make_gain_control(Reader&, const Windows&);
template std::unique_ptr<Smoother<double>> make_gain_control(Reader&, const Windows&);

template <class Real>
std::unique_ptr<Smoother<Real>> make_gaussian_kernel(Reader& reader, const Windows& windows) {
  const double longest = max_width * windows.seconds;
  const double width = reader.number("width", 1e-3, longest);
  const double lag = reader.number("lag", 0, 10 * longest);
  const double centre = reader.number("centre", 0, lag);
  if (!reader.ok()) return nullptr;
  return std::make_unique<GaussianKernel<Real>>(windows.talkers, width / windows.seconds,
                                                centre / windows.seconds,
                                                static_cast<int>(lag / windows.seconds + 1e-9));
}

template std::unique_ptr<Smoother<float>> make_gaussian_kernel(Reader&, const Windows&);
template std::unique_ptr<Smoother<double>> make_gaussian_kernel(Reader&, const Windows&);

}  // namespace harken
