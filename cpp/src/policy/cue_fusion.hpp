// A forward filter over conversations, which joins the EEG's evidence with cues that may be wrong.
//
// There is one filter for each hypothesis of which cues are right, and it takes only those. The
// hypotheses are weighed by how well each predicts the EEG's evidence (Bayesian model averaging).
// So a cue decides while the EEG is vague, earns or loses trust by agreeing with it, and is
// overruled when the EEG is clear. A cue never adds to its own weight.
//
// The belief is kept by talker, with a conversation's spread evenly over its members, so that it
// outlasts a change of the groups. Only the constructor allocates.
#pragma once

#include <Eigen/Core>

#include "policy/conversations.hpp"

namespace harken {

class CueFusion {
 public:
  enum Cue { facing, yielding, outside, cues };

  CueFusion(int talkers, double window);

  // One window, in which somebody is present. `evidence` is each talker's log-likelihood from the
  // EEG, and those of a conversation add up. Of each cue's column in `cued`, a conversation takes
  // its members' largest. With `hold`, attention does not move. Returns the likelihood of the
  // evidence.
  double step(const Conversations& conversations, const Eigen::ArrayXd& evidence,
              const Eigen::ArrayXXd& cued, bool hold) noexcept;

  // For each talker, the probability that their conversation is the one followed.
  const Eigen::ArrayXd& followed() const noexcept { return followed_; }

  // The share of the belief that is spread evenly in a window.
  double switching() const noexcept { return switching_; }

  void reset() noexcept;

 private:
  static constexpr int hypotheses = 1 << cues;  // with a bit for each cue that is right
  using Weights = Eigen::Array<double, hypotheses, 1>;

  void pool(const Conversations& conversations, const Eigen::ArrayXd& evidence,
            const Eigen::ArrayXXd& cued) noexcept;
  void sum_members(const Conversations& conversations, const double* values) noexcept;

  double switching_;
  double changing_;  // the same for the hypotheses
  Weights prior_;
  Weights weights_;
  Eigen::ArrayXXd beliefs_;  // (talkers, hypotheses); each column sums to 1
  Eigen::ArrayXd average_;   // over the hypotheses
  Eigen::ArrayXd followed_;

  // This window's, by talker.
  Eigen::ArrayXd share_;     // of their conversation; 0 for one who is absent
  Eigen::ArrayXd arriving_;  // the belief that goes to one who was absent until now
  Eigen::ArrayXd likelihood_;
  Eigen::ArrayXXd cue_likelihoods_;
};

}  // namespace harken
