// One forward filter over whom the listener follows, if anybody, and the delay of the neural data.
//
// The state is a pair: a talker or nobody, and one of 2 reach + 1 delays. The two parts change
// independently. Attention moves between talkers, to nobody and back at fixed rates. The delay
// drifts by a sample now and then, and is more rarely drawn anew from its prior. That structure
// makes a step linear in the number of states.
//
// Nothing allocates after construction. Nothing underflows either: every state is predicted with a
// probability far above the denormals, and evidence is clipped well short of them.
#pragma once

#include <vector>

namespace harken {

class JointFilter {
 public:
  // Per second.
  struct Rates {
    double switching = 0.01;   // to each other talker
    double leaving = 0.004;    // to nobody
    double returning = 0.005;  // from nobody, to any talker
    double drifting = 0.005;   // of the delay, by a sample in each direction
    double redrawing = 0.0005;
  };

  // Delays run from -reach to reach samples, and the prior is centred on `expected`.
  // `window` is the seconds between steps, and `rate` the samples in a second.
  JointFilter(int talkers, int reach, double expected, double window, double rate,
              const Rates& rates);

  // Takes one window's log-likelihoods, (talkers + 1, delays) with nobody last, on any common
  // offset. Writes each talker's score: the log-likelihood of this window if they are attended,
  // less that if nobody is, with the delay as uncertain as it was before the window.
  void step(const double* evidence, double* scores) noexcept;

  // The probability of following this talker; nobody is number `talkers`.
  double probability(int state) const noexcept { return marginals_[state]; }
  double listening() const noexcept { return 1 - marginals_.back(); }

  // In samples: the mean over the most probable delay and its two neighbours.
  double delay() const noexcept;

  // In whole samples: the most probable delay if it is sure of that, or else the expected one.
  int settled_delay() const noexcept { return settled_; }

  // Centres the prior on this delay, until `reset`.
  void expect(int delay) noexcept;

  // Draws the delay anew with this probability. Without a response the belief drifts to a delay
  // that fits by chance, so the learner calls this when it has found no response.
  void redraw(double chance) noexcept;

  // (talkers + 1, delays), and the prior over the delays.
  const std::vector<double>& belief() const noexcept { return belief_; }
  const std::vector<double>& prior() const noexcept { return prior_; }

  void reset() noexcept;

 private:
  void move_attention() noexcept;
  void move_delay(double* row) const noexcept;
  double of_delay(int delay) const noexcept;
  int best_delay() const noexcept;
  void settle() noexcept;

  int talkers_;
  int delays_;
  double rate_;
  int first_expected_;
  int expected_ = 0;
  int settled_ = 0;
  Rates chances_;  // per step
  std::vector<double> prior_;
  std::vector<double> belief_;
  std::vector<double> marginals_;
};

}  // namespace harken
