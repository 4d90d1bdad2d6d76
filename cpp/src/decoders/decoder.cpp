#include "decoders/decoder.hpp"

#include <algorithm>

#include "decoders/correlation/cca.hpp"
#include "decoders/correlation/least_squares.hpp"
#include "decoders/correlation/static_trf.hpp"
#include "decoders/likelihood/likelihood.hpp"
#include "decoders/sparse_rls/sparse_rls.hpp"

namespace harken {
namespace {

// Stands in for a decoder that is written in Python, so that its input is still monitored.
template <class Real>
class NoDecoder final : public Decoder<Real> {
 public:
  explicit NoDecoder(int talkers) : talkers_(talkers) {}

  int lookahead() const noexcept override { return 0; }
  void add(const Real*, const Real*) noexcept override {}
  void score(Real* scores) noexcept override { std::fill_n(scores, talkers_, Real(0)); }
  void reset() noexcept override {}

 private:
  int talkers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Decoder<Real>> make_decoder(Reader& reader, const Layout& layout) {
  const std::string kind = reader.text("kind");
  if (kind.empty()) return std::make_unique<NoDecoder<Real>>(layout.talkers);
  if (kind == "CCA") return make_cca<Real>(reader, layout);
  if (kind == "LeastSquares") return make_least_squares<Real>(reader, layout);
  if (kind == "Likelihood") return make_likelihood<Real>(reader, layout, /*learns=*/false);
  if (kind == "Adaptive") {
    return make_likelihood<Real>(reader, layout, layout.learning.value_or(reader.flag("learn")));
  }
  if (kind == "SparseRLS") return make_sparse_rls<Real>(reader, layout);
  if (kind == "StaticTRF") return make_static_trf<Real>(reader, layout);
  reader.fail("the decoder '" + kind.substr(0, 40) + "' is unknown to this version of harken");
  return nullptr;
}

template std::unique_ptr<Decoder<float>> make_decoder(Reader&, const Layout&);
template std::unique_ptr<Decoder<double>> make_decoder(Reader&, const Layout&);

}  // namespace harken
