#include "decoders/likelihood/learning/background.hpp"

#include <cmath>

namespace harken {
namespace {

constexpr int iterations_per_step = 9;  // four steps reach a condition number of 1e10
constexpr double converged = 1e-26;     // squared distance of an update from the identity

}  // namespace

Background::Background(int components, int taps)
    : autocovariance_(components, components, taps),
      forward_(autocovariance_),
      backward_(autocovariance_),
      errors_(components, components, 2),
      work_(components, components, 4),
      inverter_(components) {}

bool Background::step(int index) noexcept {
  if (index == 0) {
    start();
  } else if (index < taps()) {
    return raise_order(index);
  } else if (index < taps() + root_steps) {
    improve_root(index == taps());
  } else {
    apply_root();
    return forward_.finite();
  }
  return true;
}

void Background::start() noexcept {
  forward_.zero();
  backward_.zero();
  work_.zero();
  errors_.zero();
  set_identity(forward_[0]);
  set_identity(backward_[0]);
  copy(errors_[0], autocovariance_[0]);
  copy(errors_[1], autocovariance_[0]);
}

bool Background::raise_order(int order) noexcept {
  const Target shared = work_[0];  // the covariance of the backward error with the forward one
  const Target forward_gain = work_[1];
  const Target backward_gain = work_[2];
  const Target spare = work_[3];
  work_.zero();
  for (int k = 0; k < order; ++k) add_product(shared, autocovariance_[order - k], forward_[k]);
  if (!inverter_.invert(spare, errors_[1])) return false;
  set_product(forward_gain, spare, shared);
  if (!inverter_.invert(spare, errors_[0])) return false;
  set_product(backward_gain, shared, spare);
  copy(spare, backward_gain.transposed());
  copy(backward_gain, spare);

  for (int k = 0; k <= order; ++k) {
    copy(spare, forward_[k]);
    if (k > 0) add_product(forward_[k], backward_[order - k], forward_gain, -1);
    if (k < order) add_product(backward_[order - k], spare, backward_gain, -1);
  }
  add_product(errors_[0], shared.transposed(), forward_gain, -1);
  add_product(errors_[1], shared, backward_gain, -1);
  return true;
}

// With V the error's covariance over its trace, `root` tends to V^(1/2) and `inverse` to V^(-1/2).
void Background::improve_root(bool first) noexcept {
  const Target root = work_[0];
  const Target inverse = work_[1];
  const Target change = work_[2];
  const Target spare = work_[3];
  if (first) {
    copy(root, errors_[0], 1 / trace(errors_[0]));
    set_identity(inverse);
  }
  for (int i = 0; i < iterations_per_step; ++i) {
    set_identity(change, 0.5);
    add_product(change, inverse, root, -0.5);
    if (dot(change, change) < converged) return;
    copy(spare, root);
    add_product(root, spare, change);
    copy(spare, inverse);
    add_product(inverse, change, spare);
  }
}

void Background::apply_root() noexcept {
  for (int k = 0; k < taps(); ++k) {
    copy(work_[3], forward_[k]);
    set_product(forward_[k], work_[3], work_[1], 1 / std::sqrt(trace(errors_[0])));
  }
}

}  // namespace harken
