#include "separation/source.hpp"

namespace harken {
namespace {

constexpr float precision_loading = 0.00001F;
constexpr float first_held = 0.01F;  // as good as none, so the first words set the voice

}  // namespace

Source::Source(const SeparatorLayout& layout)
    : covariance(layout.microphones, layout.bins),
      precision(layout.microphones, layout.bins),
      at_ears(ears, layout.bins),
      microphones_(static_cast<float>(layout.microphones)) {
  for (Bins* bins :
       {&volume, &size, &posterior, &responsibility, &held, &voice, &power, &echoes, &weight}) {
    bins->setZero(layout.bins);
  }
  clear();
}

void Source::model(HeadModel& head) noexcept {
  modelled = direction;
  head.covariance(direction, covariance);
  precision.set_inverse(covariance, precision_loading, volume);
  volume = (volume.max(1e-37F).log() / microphones_).exp();
}

void Source::clear() noexcept {
  direction = modelled = std::nullopt;
  located = share = 0;
  held.setConstant(first_held);
  voice.setOnes();
  power.setZero();
  echoes.setZero();
}

}  // namespace harken
