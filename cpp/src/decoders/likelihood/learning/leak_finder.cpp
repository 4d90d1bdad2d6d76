#include "decoders/likelihood/learning/leak_finder.hpp"

#include <algorithm>
#include <cmath>

#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr double filter_seconds = 0.0625;  // on either side
constexpr double fast_frequency = 20;      // Hz
constexpr double lowest_rate = 48;         // Hz, below which the signals lack the fast band
constexpr double significant = 6;          // standard deviations
constexpr double least_ratio = 0.4;        // of the slow band's gain to the fast one's
constexpr double most_ratio = 1.8;

// The fast band's noise over the slow one's. EEG has 3, and 0.13 after a low-pass at 12 Hz.
constexpr double least_fast_noise = 0.07;

constexpr double too_early = 0.025;  // s on either side of the sound, in which no cortex responds

// Misfits. Real responses had 0.24 or more along their slow pattern, and 0.4 along their fast one.
constexpr double most_slow_misfit = 0.17;
constexpr double most_fast_misfit = 0.33;

}  // namespace

int LeakFinder::half_width(double rate) noexcept {
  return static_cast<int>(std::lround(filter_seconds * rate));
}

// Each filter is a cosine under a Hann window.
LeakFinder::Band::Band(double frequency, int components, double rate)
    : filters(2, 2 * half_width(rate) + 1), gains(RowVector::Zero(components)) {
  const int half = half_width(rate);
  for (int offset = 0; offset < 2; ++offset) {
    for (int k = 0; k <= 2 * half; ++k) {
      const double samples = k - half - offset / 2.0;
      const double window = 1 + std::cos(pi * samples / (half + 0.5));
      filters(offset, k) = window * std::cos(2 * pi * frequency * samples / rate);
    }
  }
}

void LeakFinder::Band::regress(int position, const RowMatrix& cross,
                               const RowMatrix& autocorrelation) noexcept {
  const auto length = filters.cols();
  const auto middle = autocorrelation.row(0).segment((autocorrelation.cols() - length) / 2, length);
  const double power = filters.row(0).dot(middle);
  set_product(gains, filters.row(position % 2), cross.middleRows(position / 2, length),
              power > 0 ? 1 / power : 0);
}

double LeakFinder::Band::of_copy(int distance, const RowMatrix& autocorrelation) const noexcept {
  const auto length = filters.cols();
  const auto at = [&](int position) {
    const auto first = (autocorrelation.cols() - length) / 2 + position / 2;
    return filters.row(position % 2).dot(autocorrelation.row(0).segment(first, length));
  };
  return at(distance) / at(0);
}

LeakFinder::LeakFinder(int components, int lags, double rate)
    : rate_(rate),
      slow_(0, components, rate),
      fast_(fast_frequency, components, rate),
      precision_(RowMatrix::Zero(components, components)),
      spatial_filter_(fast_.gains),
      energies_(2 * (lags - 2 * half_width(rate))),
      inverter_(components) {}

// The squared Mahalanobis norm of the band's gains.
double LeakFinder::energy_of(Band& band, int position, const RowMatrix& cross,
                             const RowMatrix& autocorrelation) noexcept {
  band.regress(position, cross, autocorrelation);
  set_product(spatial_filter_, band.gains, precision_);
  return spatial_filter_.dot(band.gains);
}

LeakFinder::Search LeakFinder::search(Band& band, const RowMatrix& cross,
                                      const RowMatrix& autocorrelation) noexcept {
  const auto positions = static_cast<int>(energies_.size());
  for (int position = 0; position < positions; ++position) {
    energies_[position] = energy_of(band, position, cross, autocorrelation);
  }
  const auto peak = std::max_element(energies_.begin(), energies_.end()) - energies_.begin();
  const auto median = energies_.begin() + positions / 2;
  std::nth_element(energies_.begin(), median, energies_.end());
  return {static_cast<int>(peak), *median};
}

// Most lags hold only noise, whose energy is a chi-square. Its cube root is about normal.
bool LeakFinder::stands_out(double energy, double usual) const noexcept {
  const double deviation = std::sqrt(2.0 / (9 * static_cast<double>(precision_.rows())));
  return std::isnormal(energy) && (std::cbrt(energy / usual) - 1) / deviation >= significant;
}

// How far the slow band, seen through the spatial filter, is at worst from that of a copy at
// `peak`, as a share of that copy.
double LeakFinder::misfit(int peak, const RowMatrix& cross,
                          const RowMatrix& autocorrelation) noexcept {
  const auto seen = [&](int position) {
    slow_.regress(position, cross, autocorrelation);
    return spatial_filter_.dot(slow_.gains);
  };
  const double size = seen(peak);
  double worst = 0;
  for (int position = 0; position < static_cast<int>(energies_.size()); ++position) {
    const double expected = slow_.of_copy(std::abs(position - peak), autocorrelation);
    worst = std::max(worst, std::abs(seen(position) / size - expected));
  }
  return worst;
}

std::optional<double> LeakFinder::find(const RowMatrix& cross, const RowMatrix& autocorrelation,
                                       const RowMatrix& noise) noexcept {
  if (rate_ < lowest_rate || !inverter_.invert(precision_, noise)) return std::nullopt;
  const auto positions = static_cast<int>(energies_.size());
  const auto [peak, usual] = search(fast_, cross, autocorrelation);

  // Where a filter has emptied the fast band, all that shows in it is the edge of the slow one, and
  // the steps that both signals make where trials were joined. Either would pass for a leak.
  if (usual < least_fast_noise * search(slow_, cross, autocorrelation).usual) return std::nullopt;

  const double energy = energy_of(fast_, peak, cross, autocorrelation);
  if (!stands_out(energy, usual)) return std::nullopt;

  // Along that pattern, a copy is as large in the slow band at that lag, and no larger at another.
  const auto slow_over_fast = [&](int position) {
    slow_.regress(position, cross, autocorrelation);
    return spatial_filter_.dot(slow_.gains) / energy;
  };
  for (int position = 0; position < positions; ++position) {
    if (std::abs(slow_over_fast(position)) > most_ratio) return std::nullopt;
  }
  if (slow_over_fast(peak) < least_ratio) return std::nullopt;
  return half_width(rate_) + peak / 2.0;
}

// The slow band has most of a leak's power, so this also finds those too weak for the fast one.
std::optional<double> LeakFinder::find_early(const RowMatrix& cross,
                                             const RowMatrix& autocorrelation,
                                             const RowMatrix& noise, double zero) noexcept {
  if (!inverter_.invert(precision_, noise)) return std::nullopt;
  const double usual = search(slow_, cross, autocorrelation).usual;
  int peak = 0;
  double most = 0;
  for (int position = 0; position < static_cast<int>(energies_.size()); ++position) {
    if (std::abs(half_width(rate_) + position / 2.0 - zero) > too_early * rate_) continue;
    const double energy = energy_of(slow_, position, cross, autocorrelation);
    if (energy > most) peak = position;
    most = std::max(most, energy);
  }
  if (!stands_out(energy_of(slow_, peak, cross, autocorrelation), usual)) return std::nullopt;

  // The filter is made of the peak's own noise too, which passes for part of the copy.
  const double allowed = most_slow_misfit * (1 - usual / most);
  if (misfit(peak, cross, autocorrelation) > allowed) return std::nullopt;
  return half_width(rate_) + peak / 2.0;
}

std::optional<double> LeakFinder::examine(const RowMatrix& cross, const RowMatrix& autocorrelation,
                                          const RowMatrix& slow_noise, const RowMatrix& fast_noise,
                                          double zero) noexcept {
  const auto row = find(cross, autocorrelation, fast_noise);
  if (row && *row < zero + too_early * rate_) return row;

  // An hour of data shows a response's fast part too, so a later peak must also have a copy's
  // shape.
  const int peak = row ? static_cast<int>(2 * (*row - half_width(rate_))) : 0;
  if (row && misfit(peak, cross, autocorrelation) <= most_fast_misfit) return row;
  return find_early(cross, autocorrelation, slow_noise, zero);
}

}  // namespace harken
