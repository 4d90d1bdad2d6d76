#include "separation/teacher.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace harken {
namespace {

constexpr float located_step = 0.35F;   // in each of the localizer's steps
constexpr float most_evidence = 30.0F;  // keeps its exponential within a float
constexpr float claim_floor = 0.02F;
constexpr float rest_claim = 0.4F;  // beside a talker's
constexpr float least_distance = 0.0001F;

constexpr float most_loudness = 10.0F;
constexpr float voice_seconds = 10.0F;
constexpr float voice_floor = 0.02F;
constexpr float least_activity = 0.000001F;

}  // namespace

Teacher::Teacher(const SeparatorLayout& layout)
    : layout_(layout),
      loudness_(layout.bins),
      total_(layout.bins),
      weight_(layout.bins),
      scale_(layout.bins) {}

void Teacher::credit_onsets(const Lateral& evidence, const Sources& sources) noexcept {
  std::array<float, most_separated + 1> odds{};
  float total = 0;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    const HeadModel::Direction direction = sources[i]->direction;
    const float found = direction ? evidence[cell_at(lateral(*direction) + 90)] : 0;
    odds[i] = std::exp(std::clamp(found, -most_evidence, most_evidence));
    total += odds[i];
  }
  for (std::size_t i = 0; i < sources.size(); ++i) {
    sources[i]->located += located_step * (odds[i] / total - sources[i]->located);
  }
}

void Teacher::assign(const Spectrum& spectrum, const Sources& sources) noexcept {
  total_.setZero();
  for (Source* source : sources) {
    const float of_frame = (source->share + source->located) / 2 + claim_floor;
    const float claim = of_frame * of_frame * (source->direction ? 1 : rest_claim);
    Bins& responsibility = source->responsibility;
    spectrum.outer.corner_trace(source->sphere_precision, responsibility);
    responsibility = claim / responsibility.max(least_distance);
    responsibility.head(layout_.undirected_bins) = claim;
    responsibility.head(layout_.pitch_bins) *= source->voice.head(layout_.pitch_bins);
    total_ += responsibility;
  }
  total_ = total_.inverse();
  for (Source* source : sources) source->responsibility *= total_;
}

// What the source holds of each bin, over what it holds of the bins that tell who speaks. This is
// a step of probabilistic latent component analysis.
void Teacher::learn_voice(Source& source) const noexcept {
  source.held += step_seconds / voice_seconds * (source.responsibility * loudness_ - source.held);
  const float activity = source.held.segment(layout_.first_speech_bin, layout_.speech_bins).mean();
  source.voice = source.held * (1 / (activity + least_activity)) + voice_floor;
  source.prior = source.voice.sqrt();
  source.prior.head(layout_.pitch_bins) = source.voice.head(layout_.pitch_bins);
}

void Teacher::teach(const Spectrum& spectrum, const Sources& sources, HeadModel& head) noexcept {
  if (spectrum.silent) return;
  assign(spectrum, sources);
  loudness_ = (spectrum.power / spectrum.usual).min(most_loudness);
  head.learn_overall(spectrum.outer, spectrum.audible);
  total_ = loudness_.sqrt();
  for (Source* source : sources) {
    learn_voice(*source);
    if (!source->direction) continue;

    // The cube keeps to bins that are clearly this talker's. Dividing by the size is Tyler's
    // estimator of a covariance, in which bins that fit badly count less.
    weight_ = source->responsibility.cube() * spectrum.audible;
    scale_ = total_ / source->size;
    head.learn(*source->direction, spectrum.outer, weight_, scale_);
  }
}

}  // namespace harken
