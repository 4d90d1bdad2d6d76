// The algebra of linear-Gaussian models that the offline smoothers are built from.
//
// Covariances are carried as square roots and never inverted, so singular ones are exact: a state
// that is known, or that does not move, needs no special case.
#pragma once

#include <Eigen/Core>

namespace harken::trf {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

// The density N(mean, root root').
struct Gaussian {
  Vector mean;
  Matrix root;
};

// The density of the next state given x: N(matrix x + offset, root root').
struct Transition {
  Matrix matrix;
  Vector offset;
  Matrix root;
};

// The likelihood of some data given x: exp(constant + shift' x - x' precision x / 2).
struct Potential {
  Matrix precision;
  Vector shift;
  double constant = 0;

  // The likelihood of no data.
  static Potential flat(Eigen::Index states);
};

// a b and a b', for square matrices.
Matrix times(const Matrix& a, const Matrix& b);
Matrix times_transposed(const Matrix& a, const Matrix& b);

// The covariance that has this square root.
inline Matrix squared(const Matrix& root) { return times_transposed(root, root); }

// Replaces a positive semi-definite matrix, of which the lower triangle is read, by its Cholesky
// factor. A direction with no variance gets a column of zeros.
void factorize(Matrix& matrix);

// Replaces `vector` by inv(factor) vector, for a lower-triangular factor of full rank.
void solve_lower(const Matrix& factor, double* vector);

// The density with that mean (states) and covariance (states, states).
Gaussian gaussian(const double* mean, const double* covariance, Eigen::Index states);

// Bayes' rule between the three types above. It owns the scratch space that they need.
class Conditioner {
 public:
  // The logarithm of the likelihood, averaged over the prior.
  double log_evidence(const Gaussian& prior, const Potential& likelihood);

  // The prior times the likelihood, normalised.
  Gaussian posterior(const Gaussian& prior, const Potential& likelihood);

  // Carries `likelihood` back through `step`, (4.28): on entry it is a function of the next
  // state, on return of the one before. Returns the step as it is given the likelihood's data.
  Transition pull_back(const Transition& step, Potential& likelihood);

 private:
  // Factorizes I + root' precision root into `factor_`; returns half its log-determinant.
  double factorize_gain(const Matrix& root, const Matrix& precision);

  // root inv(factor_)', a square root of the posterior covariance.
  Matrix posterior_root(const Matrix& root) const;

  Matrix transposed_;
  Matrix factor_;
  Vector gradient_;
  Vector whitened_;
};

}  // namespace harken::trf
