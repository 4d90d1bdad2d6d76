#include "separation/talker_map.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "signal/constants.hpp"

namespace harken {
namespace {

// How many votes each running mean remembers. Speech gives about 25 a second.
constexpr float noticed_memory = 20.0F;
constexpr float place_memory = 11.0F;
constexpr float newcomer_memory = 150.0F;
constexpr float level_memory = 300.0F;
constexpr float support_memory = 1500.0F;

// Shares of those votes.
constexpr float fully_noticed = 0.1F;
constexpr float newcomer_share = 0.06F;
constexpr float sideways_share = 0.1F;  // more, for a newcomer beside the head
constexpr float least_support = 0.02F;

// Sound is fully expected near each talker, so that all count alike. From any other place that has
// just been heard it is expected less. That favours a turn over a newcomer, and more so if the head
// is restless.
constexpr float expected_top = 1.3F;
constexpr float calm_noticed = 0.75F;
constexpr float restless_noticed = 0.5F;

constexpr float least_pull = 0.3F;   // of a vote on a talker beside the head
constexpr float least_votes = 6.0F;  // for a newcomer, which matters at the start

constexpr float few_votes = 30.0F;
constexpr float as_loud = 3.5F;  // dB

// Degrees.
constexpr float expected_width = 4.0F;  // the deviation of a talker's votes
constexpr float talker_reach = 13.0F;   // how far off a vote is still half theirs
constexpr float least_apart = 18.0F;    // for a newcomer
constexpr float same_place = 10.0F;
constexpr float mouth_reach = 4.0F;

// Each direction in front of the head, at its place in the room.
Circle in_room(const Lateral& heard, float yaw) noexcept {
  Circle circle = Circle::Zero();
  circle.head<lateral_cells>() = heard;
  return rotated(circle, cell_at(yaw - 90));
}

}  // namespace

void TalkerMap::notice(const Lateral& heard, float yaw) noexcept {
  noticed_ += (in_room(heard, yaw) - noticed_) / noticed_memory;
}

std::optional<int> TalkerMap::vote(const Lateral& heard, float yaw, float weight,
                                   float level) noexcept {
  std::rotate(waiting_.begin(), waiting_.begin() + 1, waiting_.end());
  const std::optional<Vote> due = std::exchange(waiting_.back(), Vote{heard, yaw, weight, level});
  return due && due->weight > 0 ? count(*due) : std::nullopt;
}

std::optional<int> TalkerMap::count(const Vote& vote) noexcept {
  votes_ = std::min(votes_ + vote.weight, support_memory);
  const Circle unassigned = in_room(assign(vote), vote.yaw);
  unassigned_ +=
      vote.weight / std::clamp(votes_, 1.0F, newcomer_memory) * (unassigned - unassigned_);
  drop_faded();
  return admit_newcomer(vote.yaw);
}

// Shares a vote among the talkers, and returns what is left of it.
Lateral TalkerMap::assign(const Vote& vote) noexcept {
  const auto& [heard, yaw, weight, level] = vote;
  PerOutput<Lateral> offsets;
  PerOutput<Lateral> claims;
  Lateral total = Lateral::Ones();
  for (int k = 0; k < outputs_; ++k) {
    const std::optional<float> placed = place(k);
    if (!placed) continue;
    offsets[k] = lateral_degrees() - lateral(*placed - yaw);
    claims[k] = (0.01F + (offsets[k] / talker_reach).square()).cube().inverse();
    total += claims[k];
  }
  const Lateral portion = heard / total;
  for (int k = 0; k < outputs_; ++k) {
    std::optional<Talker>& held = talkers_[k];
    if (!held) continue;
    Talker& talker = *held;
    const Lateral theirs = portion * claims[k];
    // Beside the head a vote says little of the place, and behind it, it is mirrored.
    const float ahead = std::cos((talker.place - yaw) * static_cast<float>(pi / 180));
    const float gain = std::copysign(least_pull + (1 - least_pull) * ahead * ahead, ahead);
    const float pull = gain * weight / place_memory * (theirs * offsets[k]).sum();
    talker.place = wrapped(talker.place + pull);
    pull_ += pull * ahead * ahead;
    talker.support += weight / std::max(votes_, newcomer_memory) * (theirs.sum() - talker.support);
    talker.level.add(level, weight * theirs.sum());
  }
  return portion;
}

// Of two talkers who have come to the same place, the one with less support goes too.
void TalkerMap::drop_faded() noexcept {
  for (std::optional<Talker>& talker : talkers_) {
    if (!talker) continue;
    const auto displaces = [&](const std::optional<Talker>& other) {
      return other && other->support > talker->support &&
             std::abs(wrapped(other->place - talker->place)) < same_place;
    };
    const bool displaced = std::any_of(talkers_.begin(), talkers_.end(), displaces);
    if (displaced || talker->support < least_support) talker.reset();
  }
}

void TalkerMap::Level::add(float level, float weight) noexcept {
  votes = std::min(votes + weight, level_memory);
  if (votes > 0) decibels += weight / votes * (level - decibels);
}

void TalkerMap::hear_wearer(float yaw, float level) noexcept {
  wearer_.add(level, 1);
  if (wearer_.votes < few_votes) return;
  for (std::optional<Talker>& talker : talkers_) {
    if (!talker || std::abs(wrapped(talker->place - yaw)) > mouth_reach) continue;
    const auto [decibels, votes] = talker->level;
    const bool loud = decibels > wearer_.decibels - as_loud;
    if (votes < (loud ? level_memory : few_votes)) talker.reset();
  }
}

std::optional<int> TalkerMap::admit_newcomer(float yaw) noexcept {
  const Circle left = rotated(unassigned_, -1);
  const Circle right = rotated(unassigned_, 1);
  // Echoes and noise gather at the sides, where many directions sound alike.
  const Circle from_nose = Circle::LinSpaced(0, 360 - cell_degrees) - yaw;
  const Circle sideways = (from_nose * static_cast<float>(pi / 180)).sin().square();
  const Circle shares = left + unassigned_ + right;
  int cell = 0;
  const float excess = (shares - newcomer_share - sideways_share * sideways).maxCoeff(&cell);
  const float share = shares[cell];
  if (excess < 0 || share * votes_ < least_votes) return std::nullopt;
  const float place =
      wrapped(cell_degrees * (static_cast<float>(cell) + (left[cell] - right[cell]) / share));

  const auto support = [](const std::optional<Talker>& talker) {
    return talker ? talker->support : 0;
  };
  auto& weakest = *std::min_element(talkers_.begin(), talkers_.begin() + outputs_,
                                    [&](auto& a, auto& b) { return support(a) < support(b); });
  const auto too_near = [&](const std::optional<Talker>& talker) {
    return talker && std::abs(lateral(talker->place - yaw) - lateral(place - yaw)) < least_apart;
  };
  if (share < 2 * support(weakest) || std::any_of(talkers_.begin(), talkers_.end(), too_near)) {
    return std::nullopt;
  }
  weakest = Talker{place, share / 2};
  for (int near = cell - 2; near <= cell + 2; ++near) unassigned_[on_circle(near)] = 0;
  return static_cast<int>(&weakest - talkers_.data());
}

std::optional<float> TalkerMap::place(int output) const noexcept {
  const std::optional<Talker>& talker = talkers_[output];
  return talker ? std::optional(talker->place) : std::nullopt;
}

Circle TalkerMap::expected(float restlessness) const noexcept {
  Circle expected = (noticed_ / fully_noticed)
                        .min(calm_noticed + restlessness * (restless_noticed - calm_noticed));
  for (const std::optional<Talker>& talker : talkers_) {
    if (!talker) continue;
    const Circle turns = Circle::LinSpaced(0, 1 - 1.0F / circle_cells) - talker->place / 360;
    const Circle degrees = 360 * (turns - turns.rint());
    expected =
        expected.max(expected_top * (-0.5F * (degrees / expected_width).square().min(50.0F)).exp());
  }
  return expected.min(1.0F);
}

void TalkerMap::reset() noexcept {
  talkers_.fill(std::nullopt);
  withdraw_votes();
  noticed_ = unassigned_ = Circle::Zero();
  pull_ = votes_ = 0;
  wearer_ = {};
}

}  // namespace harken
