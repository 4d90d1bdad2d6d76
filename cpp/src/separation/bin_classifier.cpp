#include "separation/bin_classifier.hpp"

#include <limits>

namespace harken {
namespace {

// What is added to a talker's share of the frame and of the bin, so that they can start to sound.
constexpr float frame_floor = 0.8F;
constexpr float bin_floor = 0.1F;
constexpr float rest_prior = 0.45F;  // in place of the first, which it would otherwise keep

constexpr float least_size = 0.001F;

}  // namespace

BinClassifier::BinClassifier(const SeparatorLayout& layout)
    : layout_(layout),
      closest_(layout.bins),
      echoes_(layout.bins),
      fit_(layout.bins),
      total_(layout.bins) {}

void BinClassifier::classify(const Spectrum& spectrum, const Sources& sources) noexcept {
  closest_.setConstant(std::numeric_limits<float>::max());
  echoes_.setConstant(Spectrum::least_power);
  for (Source* source : sources) {
    source->precision.trace_with(spectrum.outer, source->size);
    source->size = (source->size * (1 / static_cast<float>(layout_.microphones))).max(least_size);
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

  const auto shared = [&](const auto& bins) {
    return bins.segment(layout_.first_speech_bin, layout_.speech_bins);
  };
  const float audible = shared(spectrum.audible).sum() + Spectrum::least_power;
  for (Source* source : sources) {
    source->posterior *= total_;
    source->share = shared(source->posterior * spectrum.audible).sum() / audible;
  }
}

// The prior times the likelihood, which is taken beside the best so that it stays within a float.
void BinClassifier::weigh(Source& source) noexcept {
  Bins& weight = source.posterior;
  weight = source.voice.sqrt();
  weight.head(layout_.pitch_bins) = source.voice.head(layout_.pitch_bins);
  const float of_frame = source.direction ? source.share + frame_floor : rest_prior;
  weight *= of_frame * (source.echoes * echoes_ + bin_floor);

  fit_ = closest_ / (source.size * source.volume);
  for (int m = 0; m < layout_.microphones; ++m) weight *= fit_;
}

}  // namespace harken
