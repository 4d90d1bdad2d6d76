#include "speech/multirate_gammatone.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

namespace harken {
namespace {

constexpr int group = BandGroup::most_bands;

constexpr int shortest_hop = 8;
constexpr double mean_of_carrier = 0.7318860;  // of |cos|^0.6

// Squares of values between these are normal floats.
constexpr float faint = 1e-16F;
constexpr float overflowing = 1e16F;

int hop_for(double audio_rate, double least_rate) {
  return 2 * static_cast<int>(audio_rate / std::max(500.0, least_rate) / 2);
}

std::vector<GammatoneBand> part_of(const std::vector<GammatoneBand>& bands, int first) {
  const int count = static_cast<int>(bands.size());
  return {bands.begin() + std::min(first, count), bands.begin() + std::min(first + group, count)};
}

// For each step from the start of the hop before an output's own, a row of the bands' weights: a
// triangle of two hops around each band's delay.
std::vector<float> triangles(const std::vector<GammatoneBand>& bands, int hop, int steps_per_hop,
                             bool align_bands) {
  std::vector<float> weights;
  for (std::size_t band = 0; band < bands.size(); ++band) {
    const double centre = ((align_bands ? bands[band].delay() : 0) + 1) / hop;
    for (std::size_t step = 0;; ++step) {
      const double offset = static_cast<double>(step + 1) / steps_per_hop - 1 - centre;
      if (offset >= 1) break;
      weights.resize(std::max(weights.size(), (step + 1) * group));
      const double height = std::max(0.0, 1 - std::abs(offset)) / steps_per_hop;
      weights[step * group + band] = static_cast<float>(mean_of_carrier * height);
    }
  }
  return weights;
}

// Adds each band's weighted steps to its own sum.
void add_columns(const std::vector<float>& weights, const float* steps, float* sums) noexcept {
  using Row = Eigen::Array<float, group, 1>;
  for (std::size_t i = 0; i < weights.size(); i += group) {
    Row::Map(sums) += Row::Map(&weights[i]) * Row::Map(steps + i);
  }
}

template <class Value>
void drop_first(std::vector<Value>& values, int count) noexcept {
  std::copy(values.begin() + count, values.end(), values.begin());
}

template <int Width, class Real>
void copy_column(const Real* in, int frames, float* out) noexcept {
  for (std::ptrdiff_t n = 0; n < frames; ++n) out[n] = static_cast<float>(in[n * Width]);
}

}  // namespace

template <class Real>
bool MultirateGammatone<Real>::suits(double audio_rate, double least_rate) noexcept {
  return hop_for(audio_rate, least_rate) >= shortest_hop;
}

template <class Real>
MultirateGammatone<Real>::MultirateGammatone(double audio_rate, int talkers, double least_rate,
                                             bool align_bands, int bands)
    : MultirateGammatone(audio_rate, talkers, least_rate, align_bands, bands,
                         gammatone_bands_at(audio_rate)) {}

template <class Real>
MultirateGammatone<Real>::MultirateGammatone(double audio_rate, int talkers, double least_rate,
                                             bool align_bands, int bands,
                                             const std::vector<GammatoneBand>& filters)
    : audio_rate_(audio_rate),
      bands_(bands),
      hop_(hop_for(audio_rate, least_rate)),
      low_(part_of(filters, 0), hop_),
      high_(part_of(filters, group), hop_ / 2),
      span_(3 + static_cast<int>(((align_bands ? filters[0].delay() : 0) + 1) / hop_)),
      low_weights_(triangles(part_of(filters, 0), hop_, 1, align_bands)),
      high_weights_(triangles(part_of(filters, group), hop_, 2, align_bands)),
      talkers_(talkers) {
  for (Talker& talker : talkers_) {
    talker.audio.resize(batch());
    talker.missing.resize(span_ - 1 + hops);
    talker.low_past.resize(talker.missing.size() * group);
    talker.high_past.resize(2 * talker.low_past.size());
  }
  reset();
}

template <class Real>
void MultirateGammatone<Real>::reset() noexcept {
  for (Talker& talker : talkers_) {
    talker.low = talker.high = {};
    std::fill(talker.low_past.begin(), talker.low_past.end(), 0.0F);
    std::fill(talker.high_past.begin(), talker.high_past.end(), 0.0F);
    std::fill(talker.missing.begin(), talker.missing.end(), 0);
  }
  filled_ = 0;
  early_ = span_ - 2;
}

template <class Real>
int MultirateGammatone<Real>::process(const Real* in, int frames, Real* out) noexcept {
  const std::ptrdiff_t width = inputs();
  int count = 0;
  while (frames > 0) {
    const int taken = std::min(frames, batch() - filled_);
    take(in, taken);
    in += taken * width;
    frames -= taken;
    if (filled_ < batch()) break;

    Real* frame = out + std::ptrdiff_t{count} * outputs();
    for (std::ptrdiff_t t = 0; t < width; ++t) {
      close_batch(talkers_[t], frame + t, frame + width + t * bands_);
    }
    count += std::max(hops - early_, 0);
    early_ = std::max(early_ - hops, 0);
    filled_ = 0;
  }
  return count;
}

// The usual widths are spelt out, so that the compiler can vectorise them.
template <class Real>
void MultirateGammatone<Real>::take(const Real* in, int frames) noexcept {
  const std::ptrdiff_t width = inputs();
  for (std::ptrdiff_t t = 0; t < width; ++t) {
    float* audio = &talkers_[t].audio[filled_];
    if (width == 1) {
      copy_column<1>(in, frames, audio);
    } else if (width == 2) {
      copy_column<2>(in + t, frames, audio);
    } else {
      for (int n = 0; n < frames; ++n) audio[n] = static_cast<float>(in[n * width + t]);
    }
  }
  filled_ += frames;
}

// Silences what would overflow, and in silence stops the bands short of denormals.
template <class Real>
void MultirateGammatone<Real>::tidy(Talker& talker) const noexcept {
  char* missing = &talker.missing[span_ - 1];
  std::fill_n(missing, hops, 0);
  const float energy = dense_.dot(talker.audio.data(), talker.audio.data(), batch());
  if (energy > faint * faint && energy < overflowing * overflowing) return;

  for (int hop = 0; hop < hops; ++hop) {
    for (int n = hop * hop_; n < (hop + 1) * hop_; ++n) {
      const float size = std::abs(talker.audio[n]);
      if (!(size < overflowing)) missing[hop] = 1;
      if (!(size > faint && size < overflowing)) talker.audio[n] = 0;
    }
  }
  for (BandGroup::State* state : {&talker.low, &talker.high}) {
    for (float& value : *state) value = std::abs(value) > faint ? value : 0;
  }
}

template <class Real>
void MultirateGammatone<Real>::close_batch(Talker& talker, Real* envelope, Real* bands) noexcept {
  tidy(talker);
  const float* audio = talker.audio.data();
  float* high = &talker.high_past[2 * (span_ - 1) * group];
  low_.process(audio, talker.low, &talker.low_past[(span_ - 1) * group]);
  high_.process(audio, talker.high, high);
  high_.process(audio + batch() / 2, talker.high, high + hops * group);

  static_assert(hops == kernels::Resonators::outputs);
  float sums[hops] = {};
  resonators_.add_weighted(low_weights_.data(), static_cast<int>(low_weights_.size()),
                           talker.low_past.data(), group, sums);
  resonators_.add_weighted(high_weights_.data(), static_cast<int>(high_weights_.size()),
                           talker.high_past.data(), 2 * group, sums);
  for (int hop = early_; hop < hops; ++hop) {
    const std::ptrdiff_t frame = std::ptrdiff_t{hop - early_} * outputs();
    envelope[frame] =
        talker.missing[hop + 1] != 0 ? std::numeric_limits<Real>::quiet_NaN() : sums[hop];
    if (bands_ > 0) write_bands(talker, hop, bands + frame);
  }
  drop_first(talker.low_past, hops * group);
  drop_first(talker.high_past, 2 * hops * group);
  drop_first(talker.missing, hops);
}

template <class Real>
void MultirateGammatone<Real>::write_bands(const Talker& talker, int hop,
                                           Real* out) const noexcept {
  std::array<float, 2 * group> levels{};
  if (talker.missing[hop + 1] != 0) levels.fill(std::numeric_limits<float>::quiet_NaN());
  add_columns(low_weights_, &talker.low_past[hop * group], levels.data());
  add_columns(high_weights_, &talker.high_past[2 * hop * group], levels.data() + group);
  pool_bands(levels.data(), bands_, out);
}

template class MultirateGammatone<float>;
template class MultirateGammatone<double>;

}  // namespace harken
