// Weights of mixture terms and particles, which are computed as logarithms.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace harken::trf {

// Turns logarithms of weights into probabilities, and returns the logarithm of the weights' sum.
// That is not finite if a weight is NaN or all are zero, and the probabilities are then unusable.
inline double normalize(std::vector<double>& weights) {
  double largest = -std::numeric_limits<double>::infinity();
  for (const double weight : weights) largest = std::max(largest, weight);
  double sum = 0;
  for (double& weight : weights) {
    weight = std::exp(weight - largest);
    sum += weight;
  }
  for (double& weight : weights) weight /= sum;
  return largest + std::log(sum);
}

}  // namespace harken::trf
