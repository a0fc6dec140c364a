#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Silent final : public Behavior {
 public:
  using Behavior::Behavior;
  std::vector<Letter> rewrite(Letter /*letter*/) override { return {}; }
};

const Registration kSilent({.name = "silent",
                            .does = "sends nothing.",
                            .fate = "suspected.",
                            .read = read_plain<Silent>,
                            .draw_weight = 3});

}  // namespace
}  // namespace interpol
