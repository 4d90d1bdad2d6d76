#include "separation/bin_classifier.hpp"

namespace harken {
namespace {

// What is added to a talker's share of the frame and of the bin, so that they can start to sound.
constexpr float frame_floor = 0.8F;
constexpr float bin_floor = 0.1F;
constexpr float rest_prior = 0.45F;  // in place of the first, which it would otherwise keep

}  // namespace

BinClassifier::BinClassifier(const SeparatorLayout& layout)
    : layout_(layout), echoes_(layout.bins) {}

void BinClassifier::classify(const Spectrum& spectrum, const Sources& sources) noexcept {
  echoes_.setConstant(Spectrum::least_power);
  for (const Source* source : sources) echoes_ += source->echoes;
  echoes_ = echoes_.inverse();
  for (Source* source : sources) {
    const float of_frame = source->direction ? source->share + frame_floor : rest_prior;
    source->posterior = of_frame * source->prior * (source->echoes * echoes_ + bin_floor);
  }
  kernel_.classify(spectrum.outer.shape(), spectrum.outer.data(), arrays_of(sources).data(),
                   static_cast<int>(sources.size()));

  const auto shared = [&](const auto& bins) {
    return bins.segment(layout_.first_speech_bin, layout_.speech_bins);
  };
  const float audible = shared(spectrum.audible).sum() + Spectrum::least_power;
  for (Source* source : sources) {
    source->share = shared(source->posterior * spectrum.audible).sum() / audible;
  }
}

}  // namespace harken
