// The algebra of linear-Gaussian models that the offline smoothers are built from.
//
// Covariances are carried as square roots and never inverted, so singular ones are exact: a state
// that is known, or that does not move, needs no special case. Numbers that leave the range of a
// double give NaN.
#pragma once

#include "analysis/trf/square_matrix.hpp"

namespace harken::trf {

// The density N(mean, root root').
struct Gaussian {
  Vector mean;
  SquareMatrix root;
};

// The density of the next state given x: N(matrix x + offset, root root').
struct Transition {
  SquareMatrix matrix;
  Vector offset;
  SquareMatrix root;
};

// The likelihood of some data given x: exp(constant + shift' x - x' precision x / 2).
struct Potential {
  SquareMatrix precision;
  Vector shift;
  double constant = 0;

  // The likelihood of no data, for a `padded` number of states.
  static Potential flat(int size);

  // Takes in further data.
  void add(const Potential& other);
};

// The density with that mean (states) and covariance (states, states). The states that pad it are
// standard normal, and independent of the rest.
Gaussian gaussian(const double* mean, const double* covariance, int states);

// The logarithm of the likelihood, averaged over the prior.
double log_evidence(const Gaussian& prior, const Potential& likelihood);

// The prior times the likelihood, normalised.
Gaussian posterior(const Gaussian& prior, const Potential& likelihood);

// Carries `likelihood` back through `step`, (4.28): on entry it is a function of the next state, on
// return of the one before. Returns the step as it is given the likelihood's data.
Transition pull_back(const Transition& step, Potential& likelihood);

}  // namespace harken::trf
