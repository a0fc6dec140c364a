#include <fmt/ranges.h>
#include "field/integers.h"
#include "nodes/adversaries/message_json.h"
#include "nodes/programs/programs.h"
#include "nodes/system/helper_program.h"
#include "support/digest.h"

namespace interpol {
namespace {

// Leaves every choice to a program of the user's.
class Program final : public Behavior {
 public:
  explicit Program(const BehaviorSetup& setup) : Behavior(setup) {
    if (setup.script.gang.empty()) program_.emplace(setup.script.program.value());
    const NodeSetup& node = setup.node;
    unsent_ = consult({{"type", "start"},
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

  std::vector<Letter> observe(NodeId from, const Message& message) override {
    Json line = describe_message(setup().node, message);
    line.update({{"type", "receive"}, {"from", from}});
    return consult(line, {from, message}, false);
  }

 private:
  std::vector<Letter> consult(Json line, const Letter& original, bool is_addressed) {
    line["node"] = setup().node.self;
    const auto name = [&] {
      return fmt::format("adversaries[{}]: the program {} for node {}", setup().script.number,
                         quote(join(setup().script.program->command, " ")), setup().node.self);
    };
    std::vector<Letter> letters = std::exchange(unsent_, {});
    std::ranges::move(
        located(name,
                [&] { return read_letters(setup(), ask(to_text(line)), original, is_addressed); }),
        std::back_inserter(letters));
    return letters;
  }

  std::string ask(const std::string& line) {
    return program_ ? program_->ask(line)
                    : setup().cheater.programs->ask_gang(setup().script, line);
  }

  /// Empty for a node of a gang.
  std::optional<HelperProgram> program_;
  /// What it wants to send from the start.
  std::vector<Letter> unsent_;
};

void read_program(const Value& entry, size_t /*nodes*/, Script& script) {
  const ProgramCall& call = script.program.emplace(parse_program_call(entry));
  script.make = maker_of<Program>();
  if (!entry.get("together").flag()) return;
  // Entries that name the same nodes are one gang, if they have one command.
  const std::string members =
      fmt::format("{} {}", fmt::join(script.nodes, ","), join(call.command, "\n"));
  script.gang = to_hex(Hasher("gang").add(as_bytes(members)).finish()).substr(0, 16);
}

KeyList keys() {
  KeyList list = program_keys("");
  list.push_back(ScenarioKey("together", types::flag(),
                             "Whether one program acts for all the nodes, and sees what each sees.")
                     .by_default(false));
  return list;
}

const Registration kProgram(
    {.name = "program",
     .does = "asks a program of yours what to send. It needs `--allow-programs`.",
     .fate = "as the program deserves.",
     .keys = keys(),
     .read = read_program,
     .draw_weight = 0});

}  // namespace

}  // namespace interpol
