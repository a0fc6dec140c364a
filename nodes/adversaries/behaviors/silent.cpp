#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Silent final : public Behavior {
 public:
  using Behavior::Behavior;
  std::vector<Letter> rewrite(Letter /*letter*/) override { return {}; }
};

const Registration kSilent("silent", {},
                           [](const Value& /*entry*/, size_t /*nodes*/, Script& script) {
                             script.make = maker_of<Silent>();
                           });

}  // namespace
}  // namespace interpol
