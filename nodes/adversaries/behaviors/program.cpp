#include "field/integers.h"
#include "nodes/adversaries/message_json.h"
#include "nodes/system/helper_program.h"

namespace interpol {
namespace {

// Leaves every choice to a program of the user's.
class Program final : public Behavior {
 public:
  Program(const BehaviorSetup& setup, Names command, const Path& folder)
      : Behavior(setup), command_(std::move(command)) {
    expect_allowed(setup.script);
    program_.emplace(command_, folder);
    const NodeSetup& node = setup.node;
    unsent_ = consult({{"type", "start"},
                       {"node", node.self},
                       {"nodes", node.settings.blocks.nodes},
                       {"field", node.field.info().name},
                       {"order", to_decimal(order_of(node.field))},
                       {"seed", setup.cheater.seed}},
                      {}, false);
  }

  std::vector<Letter> rewrite(Letter letter) override {
    Json line = describe_message(setup().node, letter.message);
    line.update({{"type", "send"}, {"to", letter.to}});
    return consult(line, letter, true);
  }

  std::vector<Letter> observe(NodeId from, const RawMessage& message) override {
    Json line = describe_message(setup().node, message);
    line.update({{"type", "receive"}, {"from", from}});
    return consult(line, {from, message}, false);
  }

 private:
  std::vector<Letter> consult(const Json& line, const Letter& original, bool is_addressed) {
    const auto name = [&] {
      return fmt::format("adversaries[{}]: the program {} for node {}", setup().script.number,
                         quote(join(command_, " ")), setup().node.self);
    };
    std::vector<Letter> letters = std::exchange(unsent_, {});
    std::ranges::move(located(name,
                              [&] {
                                return read_letters(setup(), program_->ask(to_text(line)), original,
                                                    is_addressed);
                              }),
                      std::back_inserter(letters));
    return letters;
  }

  Names command_;
  std::optional<HelperProgram> program_;
  /// What it wants to send from the start.
  std::vector<Letter> unsent_;
};

void read(const Value& entry, size_t /*nodes*/, Script& script) {
  Names command;
  for (const Value& word : entry.get("command").items()) command.push_back(word.text());
  const std::optional<Value> folder = entry.find("folder");
  script.make = maker_of<Program>(command, Path(folder ? folder->text() : "."));
}

const Registration kProgram(
    {.name = "program",
     .does = "asks a program of yours what to send. It needs `--allow-programs`.",
     .fate = "as the program deserves.",
     .keys = {ScenarioKey("command", types::list_of(types::text(), 1),
                          "The program and its arguments.")
                  .needed(),
              ScenarioKey("folder", types::text(),
                          "Where the program runs. The default is the scenario's folder.")},
     .read = read,
     .draw_weight = 0,
     .starts_program = true});

}  // namespace

}  // namespace interpol
