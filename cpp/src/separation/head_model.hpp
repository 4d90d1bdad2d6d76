// The spatial covariance of sound from each direction, learned from the sound itself.
//
// At first only the two ears are known, as those of a sphere. Any other microphones are taken to
// follow the ears as they do in all sound so far, so their places need not be given. Each 7.5
// degrees then gathers the bins that came from there, and with them the real head, the
// microphones' mismatch and the room's early echoes. Only the constructor allocates.
#pragma once

#include <optional>
#include <vector>

#include "separation/bin_matrices.hpp"
#include "separation/layout.hpp"

namespace harken {

class HeadModel {
 public:
  // Degrees to the left of the nose; nothing for the diffuse field.
  using Direction = std::optional<float>;

  explicit HeadModel(const SeparatorLayout& layout);

  // The sphere's covariance at the ears, which lasts until the next call.
  const BinMatrices& sphere(Direction direction) noexcept;

  // Scaled so that the ears' mean power is 1.
  void covariance(Direction direction, BinMatrices& result) noexcept;

  // `outer` is x x^H of a frame, and `weight` says how far each bin of it counts, up to 1.
  void learn_overall(const BinMatrices& outer, const Bins& weight) noexcept;

  // The same for one direction, with `scale` times `outer`.
  void learn(float direction, const BinMatrices& outer, const Bins& weight,
             const Bins& scale) noexcept;

  void reset() noexcept;

 private:
  std::vector<BinMatrices> sphere_;   // by sector from the nose to the left ear, and then diffuse
  std::vector<BinMatrices> learned_;  // by sector: a running mean that starts from zero
  BinMatrices overall_;
  BinMatrices mirrored_;  // scratch
  Bins keep_;
  Bins factor_;
};

}  // namespace harken
