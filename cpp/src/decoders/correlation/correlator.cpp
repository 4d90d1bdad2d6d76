#include "decoders/correlation/correlator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harken {
namespace {

constexpr int band_order = 2;
constexpr double fewest_samples = 3;  // two always correlate perfectly

}  // namespace

std::vector<Biquad> read_band(Reader& reader, double rate) {
  if (!reader.has("band")) return {};
  const auto band = reader.array<double>("band", {2});
  if (!reader.ok()) return {};
  if (band[0] < 0 || band[0] >= std::min(band[1], rate / 2)) {
    reader.fail("band must be (low, high) with 0 <= low < high and low under " + to_text(rate / 2) +
                " Hz, found (" + to_text(band[0]) + ", " + to_text(band[1]) + ")");
    return {};
  }
  return butterworth(band_order, band[0], band[1], rate);
}

template <class Real>
std::unique_ptr<Correlator<Real>> Correlator<Real>::create(Reader& reader, const Layout& layout,
                                                           const Filters& filters) {
  const auto band = read_band(reader, layout.rate);
  auto precision = reader.array<Real>("precision_", {layout.channels, layout.channels});
  Predictors predictors(reader, layout);
  if (!reader.ok()) return nullptr;
  return std::make_unique<Correlator>(band,
                                      ChannelFiller<Real>(std::move(precision), layout.channels),
                                      std::move(predictors), layout, filters);
}

template <class Real>
Correlator<Real>::Correlator(const std::vector<Biquad>& band, ChannelFiller<Real> filler,
                             Predictors predictors, const Layout& layout, const Filters& filters)
    : predictors_(std::move(predictors)),
      neural_band_(band, layout.channels),
      envelope_band_(band, layout.talkers * inputs()),
      filler_(std::move(filler)),
      backward_(filters.neural, layout.channels, static_cast<int>(filters.mixture.size()),
                Fir<Real>::First::oldest),
      mixture_(filters.mixture),
      neural_(layout.channels),
      features_(layout.talkers * inputs()),
      envelopes_(features_),
      lead_in_(backward_.taps() - 1) {
  // Leading zeros hold the envelope back until the neural data that follows it has come.
  std::vector<Real> delayed(lead_in_ * inputs() * pairs());
  delayed.insert(delayed.end(), filters.envelope.begin(), filters.envelope.end());
  talkers_.reserve(layout.talkers);
  for (int t = 0; t < layout.talkers; ++t) {
    talkers_.push_back({{delayed, inputs(), pairs()}, std::vector<Sums>(pairs())});
  }
}

template <class Real>
void Correlator<Real>::add(const Real* neural, const Real* envelopes) noexcept {
  neural_band_.process(neural, 1, neural_.data());
  for (int t = 0; t < static_cast<int>(talkers_.size()); ++t) {
    predictors_.step(envelopes, t, &features_[t * inputs()]);
  }
  envelope_band_.process(predictors_.count() > 0 ? features_.data() : envelopes, 1,
                         envelopes_.data());
  const Real* filled = filler_.fill(neural_.data());
  const Real* decoded = filled != nullptr ? backward_.step(filled) : nullptr;
  unbroken_ = filled != nullptr ? std::min(unbroken_ + 1, backward_.taps()) : 0;
  const bool usable = decoded != nullptr && unbroken_ == backward_.taps();
  used_ += usable ? 1 : 0;
  elapsed_ += lead_in_ == 0 ? 1 : 0;
  lead_in_ = std::max(lead_in_ - 1, 0);

  for (std::size_t t = 0; t < talkers_.size(); ++t) {
    Talker& talker = talkers_[t];
    const Real* encoded = talker.forward.step(&envelopes_[t * inputs()]);
    const bool changed = std::exchange(talker.last, envelopes[t]) != envelopes[t];
    talker.ringing = changed ? talker.forward.taps() : std::max(talker.ringing - 1, 0);
    if (!usable) continue;
    talker.heard = talker.heard || talker.ringing > 0;
    for (int pair = 0; pair < pairs(); ++pair) {
      const auto x = static_cast<double>(decoded[pair]);
      const auto y = static_cast<double>(encoded[pair]);
      Sums& sums = talker.sums[pair];
      sums = {sums.x + x, sums.y + y, sums.xx + x * x, sums.yy + y * y, sums.xy + x * y};
    }
  }
}

template <class Real>
double Correlator<Real>::correlation(int talker, int pair) const noexcept {
  if (used_ < fewest_samples || !talkers_[talker].heard) return 0;
  const Sums& sums = talkers_[talker].sums[pair];
  const double value = (sums.xy - sums.x * sums.y / used_) /
                       std::sqrt(sums.xx - sums.x * sums.x / used_) /
                       std::sqrt(sums.yy - sums.y * sums.y / used_);
  return std::isfinite(value) ? std::clamp(value, -1.0, 1.0) * std::sqrt(used_ / elapsed_) : 0;
}

template <class Real>
void Correlator<Real>::score(Real* scores) noexcept {
  for (int talker = 0; talker < static_cast<int>(talkers_.size()); ++talker) {
    double sum = 0;
    for (int pair = 0; pair < pairs(); ++pair) {
      sum += static_cast<double>(mixture_[pair]) * correlation(talker, pair);
    }
    scores[talker] = static_cast<Real>(std::clamp(sum, -1e30, 1e30));  // finite for any model
  }
  open_window();
}

template <class Real>
void Correlator<Real>::open_window() noexcept {
  used_ = elapsed_ = 0;
  for (Talker& talker : talkers_) {
    std::fill(talker.sums.begin(), talker.sums.end(), Sums{});
    talker.heard = false;
  }
}

template <class Real>
void Correlator<Real>::reset() noexcept {
  predictors_.reset();
  neural_band_.reset();
  envelope_band_.reset();
  backward_.reset();
  for (Talker& talker : talkers_) {
    talker.forward.reset();
    talker.last = 0;
    talker.ringing = 0;
  }
  unbroken_ = 0;
  lead_in_ = lookahead();
  open_window();
}

template class Correlator<float>;
template class Correlator<double>;

}  // namespace harken
