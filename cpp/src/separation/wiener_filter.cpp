#include "separation/wiener_filter.hpp"

namespace harken {
namespace {

// The time constants with which a power follows the classifier, the bins beside it and the
// filter's own result, and with which echoes die away.
constexpr float power_seconds = 0.007F;
constexpr float spread_seconds = 0.044F;
constexpr float feedback_seconds = 0.028F;
constexpr float echo_seconds = 0.04F;

constexpr float echo_gain = 0.4F;
constexpr float background_gain = 1.2F;
constexpr float rest_gain = 1.2F;
constexpr float weight_floor = 0.001F;  // of a bin's power
constexpr float headroom = 2.0F;
constexpr float mixture_loading = 0.00001F;

}  // namespace

WienerFilter::WienerFilter(const SeparatorLayout& layout)
    : power_step_(layout.step_for(power_seconds)),
      feedback_step_(layout.step_for(feedback_seconds)),
      echo_step_(layout.step_for(echo_seconds)),
      neighbour_step_(layout.step_for(spread_seconds)),
      scale_(layout.bins),
      work_(layout.bins) {}

void WienerFilter::update_power(const Spectrum& spectrum, Source& source) noexcept {
  Bins& power = source.power;
  power += power_step_ * (source.posterior * source.size * spectrum.power - power);
  const auto inner = power.size() - 2;
  work_.head(inner) = 0.5F * (power.head(inner) + power.tail(inner));
  power.segment(1, inner) += neighbour_step_ * (work_.head(inner) - power.segment(1, inner));
}

void WienerFilter::filter(const Spectrum& spectrum, const Sources& sources) noexcept {
  // A factor that is common to a bin's weights cancels. This one keeps them near 1.
  scale_ = (spectrum.power + weight_floor * spectrum.usual).inverse();
  for (Source* source : sources) {
    update_power(spectrum, *source);
    const float gain = source->direction ? 1 : rest_gain;
    source->weight = gain * ((source->power + echo_gain * source->echoes) * scale_ + weight_floor);
  }
  kernel_.filter(spectrum.outer.shape(), mixture_loading, headroom,
                 spectrum.microphones.parts().data(), arrays_of(sources).data(),
                 static_cast<int>(sources.size()));

  for (Source* source : sources) {
    work_ = 0.5F * (source->at_ears.power(0) + source->at_ears.power(1));
    if (source->direction) {
      source->echoes += echo_step_ * (work_ - source->echoes);
    } else {
      source->echoes = background_gain * spectrum.background;  // or it would take the talkers'
    }
    source->power += feedback_step_ * (work_ - source->power);
  }
}

}  // namespace harken
