// The baselines with which Heintz et al. and Miran et al. 2018 compare their smoothers.
#pragma once

#include <memory>

#include "smoothers/smoother.hpp"

namespace harken {

// The Markov-chain and Bayesian gain controls. Heintz et al. only name them; this is our reading.
// With two talkers, a gain in [0, 1] moves one step towards each window's winner, or that step
// times 2p - 1, where p is the probability of the talker given that window alone.
template <class Real>
std::unique_ptr<Smoother<Real>> make_gain_control(Reader& reader, const Windows& windows);

// Each talker's scores are convolved with a Gaussian kernel, cut off `lag` seconds ahead, and the
// largest result wins (Miran et al. 2018, supplement, section 3).
template <class Real>
std::unique_ptr<Smoother<Real>> make_gaussian_kernel(Reader& reader, const Windows& windows);

}  // namespace harken
