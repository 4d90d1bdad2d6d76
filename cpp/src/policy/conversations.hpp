// Finds who belongs together. People in one conversation take turns, so their voice activity is
// negatively correlated, while that of strangers is not correlated at all.
//
// The correlations remember some minutes. Groups are merged by complete linkage, the most negative
// first, up to three talkers: everyone in a conversation avoids everyone else in it. Only the
// constructor allocates.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace harken {

class Conversations {
 public:
  Conversations(int talkers, double window);

  // One window's voice activity, 1 or 0 for each talker.
  void observe(const Eigen::ArrayXd& active) noexcept;

  // Groups the talkers who are `present` (1 or 0). The past of the others is forgotten, since their
  // place will go to somebody else.
  void regroup(const Eigen::ArrayXd& present) noexcept;

  // A conversation is numbered after its first member. -1 for a talker who is not present.
  int of(int talker) const noexcept { return numbers_[talker]; }
  bool together(int a, int b) const noexcept { return of(a) == of(b) && of(a) >= 0; }
  int size_of(int talker) const noexcept;
  bool any_shared() const noexcept { return any_shared_; }

  // The share of the time for which a talker speaks.
  double activity(int talker) const noexcept { return means_[talker]; }

  int talkers() const noexcept { return static_cast<int>(numbers_.size()); }
  void reset() noexcept;

 private:
  double bound(int a, int b) const noexcept;
  double linkage(int first, int second) const noexcept;

  double window_;
  Eigen::ArrayXd seconds_;  // for which each talker has been observed, up to the memory
  Eigen::ArrayXd means_;
  Eigen::ArrayXXd covariances_;
  std::vector<int> numbers_;
  bool any_shared_ = false;
};

}  // namespace harken
