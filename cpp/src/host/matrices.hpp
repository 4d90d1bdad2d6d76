// The matrix algebra of one-off fitting. Unlike the learner's, it allocates.
#pragma once

#include "decoders/likelihood/learning/algebra.hpp"

namespace harken {

RowMatrix product(const RowMatrix& left, const RowMatrix& right);

// W' C W for each C in a stack of square matrices: the covariances of x W, given those of x.
RowMatrix projected(const RowMatrix& stack, const RowMatrix& weights);

// Variances, the largest first, and the column that belongs to each.
struct Axes {
  RowVector variances;
  RowMatrix columns;
};

// Those eigenvalues of a symmetric matrix that exceed `least`, and their eigenvectors.
Axes principal_axes(const RowMatrix& covariance, double least = -1e300);

// The inverse of a symmetric matrix of full rank, which need not be positive definite.
RowMatrix symmetric_inverse(const RowMatrix& matrix);

double median(RowVector values);

}  // namespace harken
