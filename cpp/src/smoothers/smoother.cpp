#include "smoothers/smoother.hpp"

#include "smoothers/baselines.hpp"
#include "smoothers/hmm.hpp"
#include "smoothers/state_space.hpp"
#include "smoothers/von_mises_fisher.hpp"

namespace harken {

template <class Real>
std::unique_ptr<Smoother<Real>> make_smoother(Reader& reader, const Windows& windows) {
  const std::string kind = reader.text("kind");
  if (kind == "GainControl") return make_gain_control<Real>(reader, windows);
  if (kind == "GaussianKernel") return make_gaussian_kernel<Real>(reader, windows);
  if (kind == "HMM") return make_hmm<Real>(reader, windows);
  if (kind == "StateSpace") return make_state_space<Real>(reader, windows);
  if (kind == "VonMisesFisher") return make_von_mises_fisher<Real>(reader, windows);
  reader.fail("the smoother '" + kind.substr(0, 40) + "' is unknown to this version of harken");
  return nullptr;
}

template std::unique_ptr<Smoother<float>> make_smoother(Reader&, const Windows&);
template std::unique_ptr<Smoother<double>> make_smoother(Reader&, const Windows&);

}  // namespace harken
