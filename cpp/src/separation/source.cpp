#include "separation/source.hpp"

namespace harken {
namespace {

constexpr float precision_loading = 0.00001F;
constexpr float first_held = 0.01F;  // as good as none, so the first words set the voice

}  // namespace

Source::Source(const SeparatorLayout& layout)
    : covariance(layout.microphones, layout.bins),
      precision(layout.microphones, layout.bins),
      sphere_precision(ears, layout.bins),
      at_ears(ears, layout.bins),
      microphones_(static_cast<float>(layout.microphones)) {
  for (Bins* bins : {&volume, &size, &posterior, &responsibility, &held, &voice, &prior, &power,
                     &echoes, &weight}) {
    bins->setZero(layout.bins);
  }
  clear();
}

void Source::model(HeadModel& head) noexcept {
  modelled = direction;
  sphere_precision.set_inverse(head.sphere(direction), 0, volume);
  volume = volume.sqrt();
  sphere_precision.set_scaled(volume, sphere_precision);
  head.covariance(direction, covariance);
  precision.set_inverse(covariance, precision_loading, volume);
  volume = (volume.max(1e-37F).log() / microphones_).exp();
}

void Source::clear() noexcept {
  direction = modelled = std::nullopt;
  located = share = 0;
  held.setConstant(first_held);
  voice.setOnes();
  prior.setOnes();
  power.setZero();
  echoes.setZero();
}

std::array<kernels::SpatialMixture::Source, most_separated + 1> arrays_of(
    const Sources& sources) noexcept {
  std::array<kernels::SpatialMixture::Source, most_separated + 1> arrays{};
  for (std::size_t i = 0; i < sources.size(); ++i) {
    Source& source = *sources[i];
    arrays[i] = {source.covariance.data(),     source.precision.data(), source.volume.data(),
                 source.weight.data(),         source.size.data(),      source.posterior.data(),
                 source.at_ears.parts().data()};
  }
  return arrays;
}

}  // namespace harken
