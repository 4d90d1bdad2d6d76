#include "separation/head_model.hpp"

#include <algorithm>
#include <cmath>

#include "separation/angles.hpp"
#include "separation/sphere.hpp"

namespace harken {
namespace {

constexpr int sector_count = 48;
constexpr int quadrant = sector_count / 4 + 1;  // a sphere has the same four times
constexpr float sector_degrees = 360.0F / sector_count;

// Beside a talker's direct sound, the sphere's covariance has this much of a diffuse field, and of
// noise that is each ear's own.
constexpr float sphere_echoes = 0.25F;
constexpr float sphere_noise = 0.001F;

// In frames that count in full.
constexpr float head_memory = 750.0F;
constexpr float prior_frames = 4.0F;

constexpr float sector_reach = 1.2F;  // how far what a sector has learned counts, in sectors
constexpr float regression_loading = 0.001F;

int on_head(int sector) noexcept { return (sector % sector_count + sector_count) % sector_count; }

int nearest_sector(float degrees) noexcept {
  return static_cast<int>(std::lrint(degrees / sector_degrees));
}

}  // namespace

HeadModel::HeadModel(const SeparatorLayout& layout)
    : overall_(layout.microphones, layout.bins),
      mirrored_(ears, layout.bins),
      keep_(layout.bins),
      factor_(layout.bins) {
  for (int i = 0; i <= quadrant; ++i) sphere_.emplace_back(ears, layout.bins);
  for (int i = 0; i < sector_count; ++i) learned_.emplace_back(layout.microphones, layout.bins);

  for (int bin = 0; bin < layout.bins; ++bin) {
    const Sphere sphere(bin * layout.bin_hertz());
    for (int sector = 0; sector <= quadrant; ++sector) {
      const auto [left, right] = sphere.response(sector * double{sector_degrees});
      const double direct = sector < quadrant ? 1 : 0;
      const double alone = sphere_echoes + sphere_noise;
      const double upper = direct * std::norm(left) + alone;
      const double lower = direct * std::norm(right) + alone;
      const std::complex<double> below =
          direct * right * std::conj(left) + sphere_echoes * sphere.diffuse_coherence();
      const auto set = [&](int row, int column, std::complex<double> value) {
        sphere_[sector].set(bin, row, column, std::complex<float>(2 / (upper + lower) * value));
      };
      set(0, 0, upper);
      set(1, 1, lower);
      set(1, 0, below);
    }
  }
  reset();
}

const BinMatrices& HeadModel::sphere(Direction direction) noexcept {
  if (!direction) return sphere_.back();
  const int sector = nearest_sector(lateral(*direction));
  if (sector >= 0) return sphere_[sector];
  mirrored_.set_mirrored(sphere_[-sector]);
  return mirrored_;
}

void HeadModel::covariance(Direction direction, BinMatrices& result) noexcept {
  overall_.corner_power(factor_);
  factor_ = factor_.inverse();
  result.set_scaled(factor_, overall_);
  result.set_with_corner(result, sphere(direction), regression_loading);
  if (!direction) return;

  keep_.setConstant(prior_frames / head_memory);
  const int nearest = nearest_sector(*direction);
  for (int sector = nearest - 1; sector <= nearest + 1; ++sector) {
    const float away = std::abs(wrapped(*direction - static_cast<float>(sector) * sector_degrees));
    factor_.setConstant(std::max(1 - away / (sector_reach * sector_degrees), 0.0F));
    result.blend(keep_, factor_, learned_[on_head(sector)]);
    keep_.setOnes();
  }
  result.corner_power(factor_);
  factor_ = factor_.inverse();
  result.set_scaled(factor_, result);
}

void HeadModel::learn_overall(const BinMatrices& outer, const Bins& weight) noexcept {
  factor_ = weight * (1 / head_memory);
  keep_ = 1 - factor_;
  overall_.blend(keep_, factor_, outer);
}

void HeadModel::learn(float direction, const BinMatrices& outer, const Bins& weight,
                      const Bins& scale) noexcept {
  factor_ = weight * (1 / head_memory);
  keep_ = 1 - factor_;
  factor_ *= scale;
  learned_[on_head(nearest_sector(direction))].blend(keep_, factor_, outer);
}

void HeadModel::reset() noexcept {
  for (BinMatrices& learned : learned_) learned.zero();
  overall_.zero();
  for (int bin = 0; bin < keep_.size(); ++bin) {
    for (int m = 0; m < overall_.shape().size; ++m) overall_.set(bin, m, m, 0.01F / head_memory);
  }
}

}  // namespace harken
