// Values for each talker that a host pushes on one thread, and the worker takes on another.
#pragma once

#include <Eigen/Core>

#include "signal/ring.hpp"

namespace harken {

class EvidenceQueue {
 public:
  // One that is not `used` has no room, and takes no memory.
  explicit EvidenceQueue(int talkers, bool used = true)
      : talkers_(talkers), values_(used ? most_rows * talkers_ : 0) {}

  // False if too many are waiting.
  bool push(const double* row) noexcept {
    if (values_.room() < talkers_) return false;
    values_.write(row, talkers_);
    return true;
  }

  std::size_t size() const noexcept { return values_.size() / talkers_; }

  // The oldest row, of which there must be one.
  void pop(Eigen::ArrayXd& row) noexcept { values_.read(row.data(), talkers_); }

  void clear() noexcept { values_.clear(); }

 private:
  static constexpr std::size_t most_rows = 256;

  std::size_t talkers_;
  Ring<double> values_;
};

}  // namespace harken
