// Projects out the mixtures of channels in which sound leaks into the electrodes: signal-space
// projection (Uusitalo and Ilmoniemi 1997). It needs neither the sound nor who is attended.
//
// The patterns are made orthonormal over the channels that a sample has, so a leak is removed
// exactly whichever are missing. Nothing allocates after construction.
#pragma once

#include <vector>

namespace harken {

template <class Real>
class LeakRemover {
 public:
  static constexpr int most_patterns = 4;

  // `patterns` is (patterns, channels), each at unit norm. There may be none.
  LeakRemover(std::vector<Real> patterns, int channels);

  // One sample, in place. NaN stays NaN.
  void process(Real* neural) noexcept;

 private:
  int channels_;
  std::vector<Real> patterns_;
  std::vector<Real> basis_;
};

}  // namespace harken
