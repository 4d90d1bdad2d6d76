#include "policy/cue_fusion.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace harken {
namespace {

// Per second.
constexpr double attention_switches = 0.04;
constexpr double cues_change = 0.003;

constexpr std::array<double, CueFusion::cues> first_trust{0.8, 0.9, 0.9};
constexpr double most_nats = 30;  // in a window, so that no belief underflows

bool trusts(int hypothesis, int cue) noexcept { return (hypothesis >> cue & 1) != 0; }

}  // namespace

CueFusion::CueFusion(int talkers, double window)
    : switching_(-std::expm1(-attention_switches * window)),
      changing_(-std::expm1(-cues_change * window)),
      prior_(Weights::Ones()),
      beliefs_(talkers, hypotheses),
      average_(talkers),
      followed_(talkers),
      share_(talkers),
      arriving_(talkers),
      likelihood_(talkers),
      cue_likelihoods_(talkers, static_cast<int>(cues)) {
  for (int h = 0; h < hypotheses; ++h) {
    for (int cue = 0; cue < cues; ++cue) {
      prior_[h] *= trusts(h, cue) ? first_trust[cue] : 1 - first_trust[cue];
    }
  }
  reset();
}

double CueFusion::step(const Conversations& conversations, const Eigen::ArrayXd& evidence,
                       const Eigen::ArrayXXd& cued, bool hold) noexcept {
  pool(conversations, evidence, cued);
  const double switching = hold ? 0 : switching_;
  for (int h = 0; h < hypotheses; ++h) {
    auto belief = beliefs_.col(h);
    belief = (1 - changing_) * weights_[h] * belief + changing_ * prior_[h] * average_;
    weights_[h] = belief.sum();

    // A newcomer starts with an even share, so that nobody is cut before there is evidence.
    sum_members(conversations, belief.data());
    belief = share_ * (followed_ + 1e-30);
    belief *= (1 - arriving_.sum()) / belief.sum();
    belief += arriving_;
    belief = (1 - switching) * belief + switching * share_ / share_.sum();

    for (int cue = 0; cue < cues; ++cue) {
      if (trusts(h, cue)) belief *= cue_likelihoods_.col(cue);
    }
    belief *= likelihood_ / belief.sum();
    weights_[h] *= belief.sum();
    belief /= belief.sum();
  }
  const double likelihood = weights_.sum();
  weights_ /= likelihood;
  average_.setZero();
  for (int h = 0; h < hypotheses; ++h) average_ += weights_[h] * beliefs_.col(h);
  sum_members(conversations, average_.data());
  return likelihood;
}

// Gives each talker the likelihoods of their conversation.
void CueFusion::pool(const Conversations& conversations, const Eigen::ArrayXd& evidence,
                     const Eigen::ArrayXXd& cued) noexcept {
  sum_members(conversations, evidence.data());
  // Only differences are clipped, so that the order among strong scores stays.
  const double excess = std::max(followed_.maxCoeff() - most_nats, 0.0);
  likelihood_ = (followed_ - excess).max(-most_nats).exp();
  cue_likelihoods_ = cued;
  for (int talker = 0; talker < conversations.talkers(); ++talker) {
    const int size = conversations.size_of(talker);
    arriving_[talker] = size > 0 && share_[talker] == 0 ? 1.0 / size : 0;
    share_[talker] = size > 0 ? 1.0 / size : 0;
    for (int member = 0; member < conversations.talkers(); ++member) {
      if (!conversations.together(talker, member)) continue;
      cue_likelihoods_.row(talker) = cue_likelihoods_.row(talker).max(cued.row(member));
    }
  }
  arriving_ /= share_.sum();
  for (int cue = 0; cue < cues; ++cue) {
    auto column = cue_likelihoods_.col(cue);
    column = (column - column.maxCoeff()).max(-most_nats).exp();
  }
}

// Into `followed_`.
void CueFusion::sum_members(const Conversations& conversations, const double* values) noexcept {
  followed_.setZero();
  for (int talker = 0; talker < conversations.talkers(); ++talker) {
    for (int member = 0; member < conversations.talkers(); ++member) {
      if (conversations.together(talker, member)) followed_[talker] += values[member];
    }
  }
}

void CueFusion::reset() noexcept {
  const double even = 1.0 / static_cast<double>(average_.size());
  weights_ = prior_;
  share_.setZero();
  beliefs_.setConstant(even);
  average_.setConstant(even);
  followed_.setConstant(even);
}

}  // namespace harken
