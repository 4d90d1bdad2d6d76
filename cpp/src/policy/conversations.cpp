#include "policy/conversations.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace harken {
namespace {

constexpr double turns_memory = 200;  // s
constexpr double taking_turns = -0.1;
constexpr double chance_correlation = 0.5;  // after a second; it shrinks with the root of the time
constexpr double variance_floor = 0.02;     // so that a monologue's rare pauses count for nothing
constexpr int largest_conversation = 3;

}  // namespace

Conversations::Conversations(int talkers, double window)
    : window_(window),
      seconds_(talkers),
      means_(talkers),
      covariances_(talkers, talkers),
      numbers_(talkers) {
  reset();
}

void Conversations::observe(const Eigen::ArrayXd& active) noexcept {
  seconds_ = (seconds_ + window_).min(std::max(turns_memory, window_));
  means_ += (active - means_) * window_ / seconds_;
  for (int a = 0; a < talkers(); ++a) {
    for (int b = 0; b < talkers(); ++b) {
      const double product = (active[a] - means_[a]) * (active[b] - means_[b]);
      const double weight = window_ / std::min(seconds_[a], seconds_[b]);
      covariances_(a, b) += weight * (product - covariances_(a, b));
    }
  }
}

void Conversations::regroup(const Eigen::ArrayXd& present) noexcept {
  seconds_ *= present;
  for (int talker = 0; talker < talkers(); ++talker) {
    numbers_[talker] = present[talker] != 0 ? talker : -1;
  }
  for (any_shared_ = false;; any_shared_ = true) {
    double best = taking_turns;
    int kept = -1;
    int merged = -1;
    for (int first = 0; first < talkers(); ++first) {
      for (int second = first + 1; second < talkers(); ++second) {
        if (of(first) != first || of(second) != second) continue;
        const double found = linkage(first, second);
        if (!(found < best)) continue;
        best = found;
        kept = first;
        merged = second;
      }
    }
    if (kept < 0) return;
    std::replace(numbers_.begin(), numbers_.end(), merged, kept);
  }
}

// An upper bound on two talkers' correlation.
double Conversations::bound(int a, int b) const noexcept {
  const double variances =
      (covariances_(a, a) + variance_floor) * (covariances_(b, b) + variance_floor);
  const double seconds = std::min(seconds_[a], seconds_[b]) + window_;
  return covariances_(a, b) / std::sqrt(variances) + chance_correlation / std::sqrt(seconds);
}

double Conversations::linkage(int first, int second) const noexcept {
  double worst = -1;
  int pairs = 0;
  for (int a = first; a < talkers(); ++a) {
    for (int b = second; of(a) == first && b < talkers(); ++b) {
      if (of(b) != second) continue;
      worst = std::max(worst, bound(a, b));
      ++pairs;
    }
  }
  return pairs < largest_conversation ? worst : std::numeric_limits<double>::infinity();
}

int Conversations::size_of(int talker) const noexcept {
  return of(talker) < 0
             ? 0
             : static_cast<int>(std::count(numbers_.begin(), numbers_.end(), of(talker)));
}

void Conversations::reset() noexcept {
  seconds_.setZero();
  means_.setZero();
  covariances_.setZero();
  std::fill(numbers_.begin(), numbers_.end(), -1);
  any_shared_ = false;
}

}  // namespace harken
