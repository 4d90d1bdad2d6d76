// The policy on a room whose truth is known, and scores that are set by hand.
#include "policy/policy.hpp"

#include "check.hpp"

using namespace harken;

namespace {

// Talker 0 takes turns with the wearer, and pauses now and then. Talker 1 talks on regardless.
struct Table {
  // One estimate, after a quarter of a second.
  double followed_partner(double score_of_partner) {
    for (int sample = 0; sample < 16; ++sample, ++samples) {
      const int second = samples / 64 % 10;
      room.own_voice = wearer_talks && second >= 7;
      const double envelopes[] = {second < 5 ? 1.0 : 0.1, 1};
      const int onset = samples % 4;
      room.heard = onset < 2 && envelopes[onset] == 1 ? onset : -1;
      room.masked = room.own_voice && samples % 64 >= 8;  // nearly all of their turn
      if (room.masked) room.heard = -1;
      policy.observe(envelopes, room);
    }
    const double even[] = {0.5, 0.5};
    const double scores[] = {score_of_partner, -score_of_partner};
    record.set(Output::probability, even);
    record.set(Output::scores, scores);
    record.set(Output::listening, 1.0);
    record.set(Output::present, room.present.data());
    policy.complete(record);
    return record[Output::followed][0];
  }

  double after(int seconds, double score_of_partner = 0) {
    for (int window = 1; window < 4 * seconds; ++window) followed_partner(score_of_partner);
    return followed_partner(score_of_partner);
  }

  RoomState room;
  bool wearer_talks = true;
  int samples = 0;
  Policy policy{2, 64, 0.25};
  Record record{2};
};

void seat(Table& table, float partner, float stranger) {
  table.room.present = {true, true};
  table.room.direction = {partner, stranger};
}

}  // namespace

TEST(policy_keeps_the_partner_of_a_wearer_who_faces_them_a_stranger_or_a_plate) {
  for (const auto& [partner, stranger] : {std::pair(0, 60), {60, 0}, {60, -60}}) {
    Table table;
    seat(table, partner, stranger);
    const auto before = test::allocations();
    CHECK(table.after(45) > 0.8 && *table.record[Output::engaged] == 1);
    CHECK(test::allocations() == before);
  }
}

TEST(policy_takes_no_cue_from_a_wearer_who_is_silent) {
  Table table;
  seat(table, 0, 60);
  table.wearer_talks = false;
  CHECK_CLOSE(table.after(45), 0.5, 1e-9);
}

TEST(policy_drops_the_cues_of_a_wearer_who_has_been_silent_for_half_a_minute) {
  Table table;
  seat(table, 0, 60);
  CHECK(table.after(120) > 0.9);
  table.wearer_talks = false;
  CHECK(table.after(28) > 0.9);
  CHECK(table.after(22) < 0.75);  // the belief itself fades over 25 s
}

TEST(policy_stops_trusting_behaviour_that_the_eeg_contradicts) {
  Table table;
  seat(table, 0, 60);
  CHECK(table.after(45) > 0.9);
  CHECK(table.after(40, -0.04) < 0.25);  // in each window, less evidence than the cues give
}

TEST(policy_gives_a_newcomer_an_even_share) {
  Table table;
  table.wearer_talks = false;
  table.room.present = {true, false};
  CHECK_CLOSE(table.after(10), 1, 1e-9);
  table.room.present = {true, true};
  CHECK_CLOSE(table.followed_partner(0), 0.5, 1e-9);
}
