#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Silent final : public Behavior {
 public:
  Silent(const BehaviorSetup& setup, std::optional<MessageType> only)
      : Behavior(setup), only_(only) {}

  std::vector<Letter> rewrite(Letter letter) override {
    if (!only_ || header_of(letter.message).type == *only_) return {};
    return {std::move(letter)};
  }

 private:
  std::optional<MessageType> only_;
};

constexpr std::array kWithheld{MessageType::kShare, MessageType::kEvidence, MessageType::kColumns};

Names withheld_names() {
  Names names;
  for (const MessageType type : kWithheld) names.emplace_back(name_of(type));
  return names;
}

void read_silent(const Value& entry, size_t /*nodes*/, Script& script) {
  const std::optional<Value> only = entry.find("only");
  script.make = maker_of<Silent>(only ? std::optional(kWithheld.at(only->choice(withheld_names())))
                                      : std::nullopt);
}

void draw_silent(Dice& dice, const Arena& /*arena*/, Json& entry) {
  if (dice.chance(0.3)) entry["only"] = dice.pick(withheld_names());
}

const Registration kSilent({.name = "silent",
                            .does = "sends nothing.",
                            .fate = "suspected.",
                            .keys = {ScenarioKey("only", types::choice(withheld_names()),
                                                 "It withholds only this kind of message.")},
                            .read = read_silent,
                            .draw = draw_silent,
                            .draw_weight = 4,
                            .is_truthful = true});

}  // namespace
}  // namespace interpol
