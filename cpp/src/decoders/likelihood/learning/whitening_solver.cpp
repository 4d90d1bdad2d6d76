#include "decoders/likelihood/learning/whitening_solver.hpp"

#include <cmath>

namespace harken {
namespace {

constexpr int iterations_per_step = 9;  // four steps reach a condition number of 1e10
constexpr double converged = 1e-26;     // squared norm of a correction

}  // namespace

WhiteningSolver::WhiteningSolver(int components, int taps) : taps_(taps), inverter_(components) {
  autocovariance_ = forward_ = backward_ = RowMatrix::Zero(taps * components, components);
  for (RowMatrix* square : {&forward_error_, &backward_error_, &cross_error_, &forward_gain_,
                            &backward_gain_, &root_, &inverse_root_, &correction_, &scratch_}) {
    square->setZero(components, components);
  }
}

bool WhiteningSolver::step(int index) noexcept {
  if (index == 0) {
    start();
  } else if (index < taps_) {
    return raise_order(index);
  } else if (index < taps_ + root_steps) {
    improve_root(index == taps_);
  } else {
    apply_root();
    return std::isfinite(forward_.sum());
  }
  return true;
}

void WhiteningSolver::start() noexcept {
  forward_.setZero();
  forward_.diagonal().setOnes();
  backward_ = forward_;
  forward_error_ = backward_error_ = tap(autocovariance_, 0);
}

bool WhiteningSolver::raise_order(int order) noexcept {
  cross_error_.setZero();
  for (int k = 0; k < order; ++k) {
    add_product(cross_error_, tap(autocovariance_, order - k), tap(forward_, k));
  }
  if (!inverter_.invert(scratch_, backward_error_)) return false;
  set_product(forward_gain_, scratch_, cross_error_);
  if (!inverter_.invert(scratch_, forward_error_)) return false;
  set_product(backward_gain_, cross_error_, scratch_);
  backward_gain_.transposeInPlace();

  for (int k = 0; k <= order; ++k) {
    scratch_ = tap(forward_, k);
    if (k > 0) add_product(tap(forward_, k), tap(backward_, order - k), forward_gain_, -1);
    if (k < order) add_product(tap(backward_, order - k), scratch_, backward_gain_, -1);
  }
  add_product(forward_error_, cross_error_.transpose(), forward_gain_, -1);
  add_product(backward_error_, cross_error_, backward_gain_, -1);
  return true;
}

// Dividing by the trace puts every eigenvalue below 1, where the iteration converges.
void WhiteningSolver::improve_root(bool first) noexcept {
  if (first) {
    root_ = forward_error_ / forward_error_.trace();
    inverse_root_.setIdentity();
  }
  for (int i = 0; i < iterations_per_step; ++i) {
    set_product(correction_, inverse_root_, root_, -0.5);
    correction_.diagonal().array() += 0.5;
    if (correction_.squaredNorm() < converged) return;
    scratch_ = root_;
    add_product(root_, scratch_, correction_);
    scratch_ = inverse_root_;
    add_product(inverse_root_, correction_, scratch_);
  }
}

void WhiteningSolver::apply_root() noexcept {
  const double scale = 1 / std::sqrt(forward_error_.trace());
  for (int k = 0; k < taps_; ++k) {
    scratch_ = tap(forward_, k);
    set_product(tap(forward_, k), scratch_, inverse_root_, scale);
  }
}

}  // namespace harken
