#include "analysis/trf/ridge_rls.hpp"

#include <cmath>

#include "analysis/trf/gaussians.hpp"
#include "analysis/trf/mixture_model.hpp"

namespace harken::trf {

void ridge_rls(const NormalEquations& equations, double forgetting, double penalty,
               double* coefficients) {
  // The ridge estimate is the posterior mean under a prior whose precision is the penalty.
  const Eigen::Index size = equations.features;
  const Gaussian prior{Vector::Zero(size), Matrix::Identity(size, size) / std::sqrt(penalty)};
  Potential data = Potential::flat(size);
  Conditioner conditioner;
  for (int n = 0; n < equations.steps; ++n) {
    data.precision = forgetting * data.precision +
                     Eigen::Map<const Matrix>(item(equations.grams, n, size * size), size, size);
    data.shift =
        forgetting * data.shift + Eigen::Map<const Vector>(item(equations.crosses, n, size), size);
    Eigen::Map<Vector>(item(coefficients, n, size), size) = conditioner.posterior(prior, data).mean;
  }
}

}  // namespace harken::trf
