#include "separation/bin_classifier.hpp"

#include <limits>

namespace harken {
namespace {

constexpr float lowest_shared = 150.0F;  // Hz
constexpr float highest_shared = 3000.0F;

// What is added to a source's share of the frame and of the bin, so that it can start to sound.
constexpr float frame_floor = 0.3F;
constexpr float bin_floor = 0.08F;
constexpr float rest_prior = 0.6F;  // beside a talker's

constexpr float least_size = 0.001F;

}  // namespace

BinClassifier::BinClassifier(const SeparatorLayout& layout)
    : microphones_(layout.microphones),
      undirected_bins_(layout.undirected_bins),
      first_shared_(layout.bin_at(lowest_shared)),
      shared_bins_(layout.bin_at(highest_shared) - first_shared_),
      closest_(layout.bins),
      echoes_(layout.bins),
      fit_(layout.bins),
      total_(layout.bins) {}

void BinClassifier::classify(const Spectrum& spectrum, const Sources& sources) noexcept {
  closest_.setConstant(std::numeric_limits<float>::max());
  echoes_.setConstant(Spectrum::least_power);
  for (Source* source : sources) {
    source->precision.trace_with(spectrum.outer, source->size);
    source->size = (source->size * (1 / static_cast<float>(microphones_))).max(least_size);
    closest_ = closest_.min(source->size * source->volume);
    echoes_ += source->echoes;
  }
  echoes_ = echoes_.inverse();

  total_.setZero();
  for (Source* source : sources) {
    weigh(*source);
    total_ += source->posterior;
  }
  total_ = total_.inverse();

  const auto shared = [&](const auto& bins) { return bins.segment(first_shared_, shared_bins_); };
  const float audible = shared(spectrum.audible).sum() + Spectrum::least_power;
  for (Source* source : sources) {
    source->posterior *= total_;
    source->share = shared(source->posterior * spectrum.audible).sum() / audible;
    source->activity = shared(source->posterior * spectrum.loudness).mean();
  }
}

// The prior times the likelihood, which is taken beside the best so that it stays within a float.
void BinClassifier::weigh(Source& source) noexcept {
  Bins& weight = source.posterior;
  weight = source.voice.sqrt();
  weight.head(undirected_bins_) = source.voice.head(undirected_bins_);
  const float of_frame = (source.share + frame_floor) * (source.direction ? 1 : rest_prior);
  weight *= of_frame * (source.echoes * echoes_ + bin_floor);

  fit_ = closest_ / (source.size * source.volume);
  for (int m = 0; m < microphones_; ++m) weight *= fit_;
}

}  // namespace harken
