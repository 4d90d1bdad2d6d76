#include "separation/head_model.hpp"

#include <algorithm>
#include <cmath>

#include "separation/angles.hpp"
#include "separation/sphere.hpp"

namespace harken {
namespace {

constexpr int sector_count = 48;
constexpr float sector_degrees = 360.0F / sector_count;

// Beside a talker's direct sound, the sphere's covariance has this much of a diffuse field, and of
// noise that is each ear's own.
constexpr float sphere_echoes = 0.25F;
constexpr float sphere_noise = 0.001F;

// In frames that count in full.
constexpr float head_memory = 1500.0F;
constexpr float prior_frames = 8.0F;

constexpr float sector_reach = 1.2F;  // how far what a sector has learned counts, in sectors
constexpr float regression_loading = 0.001F;

int on_head(int sector) noexcept { return (sector % sector_count + sector_count) % sector_count; }

}  // namespace

HeadModel::Sector::Sector(const SeparatorLayout& layout)
    : sphere(ears, layout.bins),
      sphere_precision(ears, layout.bins),
      learned(layout.microphones, layout.bins) {}

HeadModel::HeadModel(const SeparatorLayout& layout)
    : microphones_(layout.microphones),
      overall_(layout.microphones, layout.bins),
      keep_(layout.bins),
      factor_(layout.bins) {
  sectors_.reserve(sector_count + 1);
  for (int sector = 0; sector <= sector_count; ++sector) sectors_.emplace_back(layout);

  for (int bin = 0; bin < layout.bins; ++bin) {
    const Sphere sphere(bin * layout.bin_hertz());
    for (int sector = 0; sector <= sector_count; ++sector) {
      const auto [left, right] = sphere.response(sector * double{sector_degrees});
      const double direct = sector < sector_count ? 1 : 0;
      const double alone = sphere_echoes + sphere_noise;
      const double upper = direct * std::norm(left) + alone;
      const double lower = direct * std::norm(right) + alone;
      const std::complex<double> below =
          direct * right * std::conj(left) + sphere_echoes * sphere.diffuse_coherence();
      const auto set = [&](BinMatrices& matrices, int row, int column, std::complex<double> value) {
        matrices.set(bin, row, column, std::complex<float>(value));
      };
      const double power = (upper + lower) / 2;
      set(sectors_[sector].sphere, 0, 0, upper / power);
      set(sectors_[sector].sphere, 1, 1, lower / power);
      set(sectors_[sector].sphere, 1, 0, below / power);
      const double root = std::sqrt(upper * lower - std::norm(below));
      set(sectors_[sector].sphere_precision, 0, 0, lower / root);
      set(sectors_[sector].sphere_precision, 1, 1, upper / root);
      set(sectors_[sector].sphere_precision, 1, 0, -below / root);
    }
  }
  reset();
}

int HeadModel::nearest(Direction direction) noexcept {
  if (!direction) return sector_count;
  return on_head(static_cast<int>(std::lrint(*direction / sector_degrees)));
}

void HeadModel::covariance(Direction direction, BinMatrices& result) noexcept {
  overall_.corner_power(factor_);
  factor_ = factor_.inverse();
  result.set_scaled(factor_, overall_);
  result.set_with_corner(result, sectors_[nearest(direction)].sphere, regression_loading);
  if (!direction) return;

  keep_.setConstant(prior_frames / head_memory);
  for (int sector = nearest(direction) - 1; sector <= nearest(direction) + 1; ++sector) {
    const float away = std::abs(wrapped(*direction - static_cast<float>(sector) * sector_degrees));
    factor_.setConstant(std::max(1 - away / (sector_reach * sector_degrees), 0.0F));
    result.blend(keep_, factor_, sectors_[on_head(sector)].learned);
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
  sectors_[nearest(direction)].learned.blend(keep_, factor_, outer);
}

void HeadModel::reset() noexcept {
  for (Sector& sector : sectors_) sector.learned.zero();
  overall_.zero();
  for (int bin = 0; bin < keep_.size(); ++bin) {
    for (int m = 0; m < microphones_; ++m) overall_.set(bin, m, m, 0.01F / head_memory);
  }
}

}  // namespace harken
